-- Written by `make schema`, to be read. To change a definition, add a migration.

-- Has the user's sessions refreshed before they next pass. Gives their keys.
create function vestibule.reload_sessions(p_user_id uuid)
returns bytea[]
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    select vestibule.reload_user(p_user_id);
    select array(select key from vestibule.sessions where user_id = p_user_id);
$$;
grant execute on function vestibule.reload_sessions to vestibule_service;
