-- Written by `make schema`, to be read. To change a definition, add a migration.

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
