-- Written by `make schema`, to be read. To change a definition, add a migration.

-- Stores the id that a session takes when that is first used, under the refresh lease. So whichever
-- cookie the browser ends up with works. A null p_next_key only gives up the lease. False if the
-- session has changed or is gone.
create function vestibule.store_next_key(p_key bytea, p_version integer, p_next_key bytea, p_next_sealed bytea)
returns boolean
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
begin
    update vestibule.sessions
    set version = version + 1, next_key = p_next_key, next_sealed = p_next_sealed, next_version = version + 1,
        -- While the new cookie is on its way, no refresh gives the old one new tokens.
        refresh_running = p_next_key is not null,
        refresh_not_before = case when p_next_key is null then '-infinity' else now() + interval '3 seconds' end
    where key = p_key and version = p_version;
    if not found then
        return false;
    end if;
    perform vestibule.announce(array[p_key]);
    return true;
end $$;
grant execute on function vestibule.store_next_key to vestibule_service;
