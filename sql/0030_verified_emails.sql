select vestibule.finish_migration(30);
