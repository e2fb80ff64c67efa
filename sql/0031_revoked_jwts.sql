select vestibule.finish_migration(31);
