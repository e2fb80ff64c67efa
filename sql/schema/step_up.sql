-- Written by `make schema`, to be read. To change a definition, add a migration.

-- Gives up the refresh lease of a step-up that did not happen.
create function vestibule.abandon_step_up(p_key bytea, p_version integer)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    update vestibule.sessions set refresh_running = false, refresh_not_before = '-infinity'
    where key = p_key and version = p_version
$$;
grant execute on function vestibule.abandon_step_up to vestibule_service;

-- Moves a session to the id that a step-up gave it, if p_next_key is one.
create function vestibule.move_to_next_key(p_next_key bytea)
returns void
language plpgsql volatile set search_path = pg_catalog, pg_temp
as $$
declare
    left_behind bytea;
begin
    -- Revoking a user takes this lock too, and would otherwise miss a key that changes under it.
    insert into vestibule.user_changes as c (user_id, changed_at)
    select user_id, '-infinity' from vestibule.sessions where next_key = p_next_key
    on conflict (user_id) do update set changed_at = c.changed_at;

    update vestibule.sessions
    set previous_key = key, key = next_key, sealed = next_sealed, version = version + 1,
        outdated = outdated or version <> next_version,
        next_key = null, next_sealed = null, next_version = null,
        refresh_running = false, refresh_not_before = '-infinity'
    where next_key = p_next_key
    returning previous_key into left_behind;
    if found then
        perform vestibule.announce(array[left_behind]);
    end if;
end $$;

-- Changes a session's contents under the refresh lease, and gives that up. A null
-- p_supabase_session keeps the one it has. False if the session has changed or is gone.
create function vestibule.reseal_session(
    p_key bytea,
    p_version integer,
    p_sealed bytea,
    p_supabase_session uuid
)
returns boolean
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
begin
    update vestibule.sessions
    set sealed = p_sealed, supabase_session = coalesce(p_supabase_session, supabase_session),
        version = version + 1, refresh_running = false, refresh_not_before = '-infinity'
    where key = p_key and version = p_version;
    if not found then
        return false;
    end if;
    perform vestibule.announce(array[p_key]);
    return true;
end $$;
grant execute on function vestibule.reseal_session to vestibule_service;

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

-- With a user's first factor, Supabase ends all their other sessions. This ends those sessions and
-- personal tokens here. Gives their keys.
create function vestibule.end_for_first_factor(p_user_id uuid, p_keep bytea, p_address inet, p_user_agent text)
returns bytea[]
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    -- Before the sessions' rows, as every revocation does.
    insert into vestibule.user_changes as c values (p_user_id, '-infinity')
    on conflict (user_id) do update set changed_at = c.changed_at;
    select coalesce(array_agg(e.key), '{}') from vestibule.end_sessions(
        array(
            select key from vestibule.sessions
            where user_id = p_user_id and key <> p_keep and token_name is null
            order by key for update
        ),
        'revocation', 'second factor set up', p_address, p_user_agent
    ) e
$$;
grant execute on function vestibule.end_for_first_factor to vestibule_service;

-- Stores the tokens of a step-up, and the session's next id. A null p_version stands for any. Gives
-- the keys of the sessions that changed, or null when the session is gone.
create function vestibule.store_step_up(
    p_key bytea,
    p_version integer,
    p_sealed bytea,
    p_next_key bytea,
    p_next_sealed bytea,
    p_enrolled boolean,
    p_address inet,
    p_user_agent text,
    p_kind text DEFAULT 'totp'::text,
    p_is_first_factor boolean DEFAULT false
)
returns bytea[]
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
declare
    own vestibule.sessions;
    keys bytea[] := array[p_key];
begin
    -- Before the session's row, as a revocation does.
    insert into vestibule.user_changes as c (user_id, changed_at)
    select user_id, '-infinity' from vestibule.sessions where key = p_key
    on conflict (user_id) do update set changed_at = c.changed_at;

    select * into own from vestibule.sessions
    where key = p_key and version = coalesce(p_version, version) for update;
    if not found then
        return null;
    end if;
    perform vestibule.record_event('step_up', own.user_id, own.email, p_address, p_user_agent, p_kind);
    if p_enrolled then
        keys := vestibule.record_factor_change('factor_added', own.user_id, own.email, p_address, p_user_agent, p_kind);
    end if;
    if p_is_first_factor then
        perform vestibule.end_for_first_factor(own.user_id, p_key, p_address, p_user_agent);
    end if;
    update vestibule.sessions set sealed = p_sealed, refresh_failures = 0 where key = p_key returning * into own;
    perform vestibule.store_next_key(p_key, own.version, p_next_key, p_next_sealed);
    return keys;
end $$;
grant execute on function vestibule.store_step_up to vestibule_service;
