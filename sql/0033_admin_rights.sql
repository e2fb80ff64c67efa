select vestibule.finish_migration(33);
