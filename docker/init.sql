-- Runs once, when Postgres's volume is new. The owner is no superuser.
\set owner_password `printf %s "$OWNER_PASSWORD"`
\set service_password `printf %s "$SERVICE_PASSWORD"`
\set purge_password `printf %s "$PURGE_PASSWORD"`

create role owner_login login createrole password :'owner_password';
create role service_login login password :'service_password';
create role purge_login login password :'purge_password';

create database vestibule owner owner_login;
