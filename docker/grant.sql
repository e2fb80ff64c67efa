-- Runs after `vestibule migrate`, which creates the roles that are granted here.
grant vestibule_service to service_login;
grant vestibule_purge to purge_login;
