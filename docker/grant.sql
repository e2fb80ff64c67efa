-- Runs after `vestibule migrate`, which creates the roles that are granted here.
grant vestibule_service to service_login;
grant vestibule_purge to purge_login;

-- The console's role is made here and not in init.sql, so that an older volume can get it too.
\set admin_password `printf %s "$ADMIN_PASSWORD"`
select format('create role admin_login login password %L in role vestibule_admin', :'admin_password')
where :'admin_password' <> '' and to_regrole('admin_login') is null
\gexec
