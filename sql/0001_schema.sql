-- The private schema, its three roles, and the record of applied migrations.
--
-- House rules for every migration: tables have row security on and no grants; functions pin their
-- search_path and qualify every name; expected refusals are return values, since an exception
-- would roll back the counters and the audit row. Functions that look up an array of keys turn
-- sequential scans off, or a plan made while the table was small would outlast a burst of logins.

do $$
declare
    name text;
begin
    foreach name in array array['vestibule_service', 'vestibule_purge', 'vestibule_admin'] loop
        begin
            if not exists (select from pg_catalog.pg_roles where rolname = name) then
                execute format('create role %I nologin', name);
            end if;
        exception when duplicate_object or unique_violation then
            -- Roles belong to the cluster: a migration of another database got there first.
            null;
        end;
    end loop;
end $$;

create schema if not exists vestibule;
grant usage on schema vestibule to vestibule_service, vestibule_purge, vestibule_admin;

create table vestibule.migrations (
    version integer primary key,
    applied_at timestamptz not null default now()
);
alter table vestibule.migrations enable row level security;

create function vestibule.applied_migrations() returns integer[]
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$ select coalesce(array_agg(version order by version), '{}') from vestibule.migrations $$;

grant execute on function vestibule.applied_migrations to vestibule_service, vestibule_admin;

-- The last statement of every migration: takes back what default privileges handed out.
create function vestibule.finish_migration(p_version integer) returns void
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

select vestibule.finish_migration(1);
