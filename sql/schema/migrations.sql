-- Written by `make schema`, to be read. To change a definition, add a migration.

create table vestibule.migrations (
    version integer not null,
    applied_at timestamp with time zone not null default now(),
    PRIMARY KEY (version)
);
alter table vestibule.migrations enable row level security;

create function vestibule.applied_migrations()
returns integer[]
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$ select coalesce(array_agg(version order by version), '{}') from vestibule.migrations $$;
grant execute on function vestibule.applied_migrations to vestibule_admin;
grant execute on function vestibule.applied_migrations to vestibule_service;

-- The last statement of every migration: takes back what default privileges handed out.
create function vestibule.finish_migration(p_version integer)
returns void
language plpgsql volatile set search_path = pg_catalog, pg_temp
as $$
declare
    outsider text;
begin
    for outsider in
        select 'public'
        union all
        select quote_ident(rolname) from pg_roles where rolname in ('anon', 'authenticated', 'service_role')
    loop
        execute format('revoke all on schema vestibule from %s', outsider);
        execute format('revoke all on all tables in schema vestibule from %s', outsider);
        execute format('revoke all on all sequences in schema vestibule from %s', outsider);
        execute format('revoke all on all functions in schema vestibule from %s', outsider);
    end loop;
    insert into vestibule.migrations (version) values (p_version);
end $$;

-- When this migration upgraded an earlier schema. Null if it was part of a new installation, whose
-- migrations share one transaction, and so one time.
create function vestibule.upgraded_at(p_version integer)
returns timestamp with time zone
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select applied_at from vestibule.migrations
    where version = p_version and applied_at > (select min(applied_at) from vestibule.migrations)
$$;
grant execute on function vestibule.upgraded_at to vestibule_service;
