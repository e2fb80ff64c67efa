select vestibule.finish_migration(32);
