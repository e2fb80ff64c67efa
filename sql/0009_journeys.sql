-- The account journeys: logins that await a second factor, step-up, and a user's own devices.

create function vestibule.begin_pending_login(
    p_key bytea, p_sealed bytea, p_expires_at timestamptz,
    p_user_id uuid, p_email text, p_method text, p_address inet, p_user_agent text
) returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    -- Each call sweeps more than it adds, so the table stays bounded where purge never runs.
    delete from vestibule.pending_logins where key = any (array(
        select key from vestibule.pending_logins where expires_at <= now() limit 16 for update skip locked
    ));
    insert into vestibule.pending_logins (key, user_id, email, sealed, expires_at)
    values (p_key, p_user_id, p_email, p_sealed, p_expires_at);
    select vestibule.record_event('second_factor_asked', p_user_id, p_email, p_address, p_user_agent, p_method);
$$;

-- A revocation of the user, or any other change to them, voids a login that began before it.
create function vestibule.read_pending_login(p_key bytea) returns bytea
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select p.sealed from vestibule.pending_logins p
    where p.key = p_key and p.expires_at > now() and not exists (
        select from vestibule.user_changes c where c.user_id = p.user_id and c.changed_at > p.created_at
    )
$$;

-- True for one caller only.
create function vestibule.spend_pending_login(p_key bytea) returns boolean
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    with spent as (delete from vestibule.pending_logins where key = p_key returning key)
    select exists (select from spent)
$$;

-- For what may happen once in p_seconds, such as the use of a code. False if it already has.
create function vestibule.claim_once(p_mark bytea, p_seconds float8) returns boolean
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    with claimed as (
        insert into vestibule.limits as l (bucket, expires_at)
        values (p_mark, now() + make_interval(secs => p_seconds))
        on conflict (bucket) do update set expires_at = excluded.expires_at
        where l.expires_at <= clock_timestamp()
        returning bucket
    )
    select exists (select from claimed)
$$;

create function vestibule.release_once(p_mark bytea) returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$ delete from vestibule.limits where bucket = p_mark $$;

-- Gives up the refresh lease of a step-up that did not happen.
create function vestibule.abandon_step_up(p_key bytea, p_version integer) returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    update vestibule.sessions set refresh_running = false, refresh_not_before = '-infinity'
    where key = p_key and version = p_version
$$;

-- Moves a session to a new id with new contents. An update, so that it cannot outlast a logout:
-- false when the session is gone.
create function vestibule.step_up_session(
    p_key bytea, p_new_key bytea, p_sealed bytea, p_address inet, p_user_agent text
) returns boolean
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
declare
    moved vestibule.sessions;
begin
    -- Revoking a user takes this lock too, and would otherwise miss a key that changes under it.
    insert into vestibule.user_changes as c (user_id, changed_at)
    select user_id, '-infinity' from vestibule.sessions where key = p_key
    on conflict (user_id) do update set changed_at = c.changed_at;

    update vestibule.sessions
    set key = p_new_key, sealed = p_sealed, version = version + 1,
        refresh_running = false, refresh_not_before = '-infinity', refresh_failures = 0
    where key = p_key
    returning * into moved;
    if not found then
        return false;
    end if;
    perform vestibule.announce(array[p_key]);
    perform vestibule.record_event('step_up', moved.user_id, moved.email, p_address, p_user_agent, 'totp');
    return true;
end $$;

-- Audits a change of factors, and has the user's sessions ask Supabase what it means for them.
-- Gives their keys.
create function vestibule.record_factor_change(
    p_event text, p_user_id uuid, p_email text, p_address inet, p_user_agent text
) returns bytea[]
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    select vestibule.reload_user(p_user_id);
    select vestibule.record_event(p_event, p_user_id, p_email, p_address, p_user_agent, 'totp');
    select array(select key from vestibule.sessions where user_id = p_user_id);
$$;

-- Ends the user's session p_handle, or without one all of them, but never p_keep. Gives their keys.
create function vestibule.end_other_sessions(
    p_user_id uuid, p_keep bytea, p_handle uuid, p_detail text, p_address inet, p_user_agent text
) returns bytea[]
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    select coalesce(array_agg(e.key), '{}') from vestibule.end_sessions(
        -- Locked, or a step-up could change a key between this list and the deletion.
        array(
            select key from vestibule.sessions
            where user_id = p_user_id and key <> p_keep and token_name is null
              and (p_handle is null or handle = p_handle)
            order by key for update
        ),
        'revocation', p_detail, p_address, p_user_agent
    ) e
$$;

-- Audits a new password and ends the user's other sessions. Gives their keys.
create function vestibule.record_password_change(
    p_user_id uuid, p_email text, p_keep bytea, p_detail text, p_address inet, p_user_agent text
) returns bytea[]
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    -- For a login with the old password that is still under way.
    select vestibule.reload_user(p_user_id);
    select vestibule.record_event('password_changed', p_user_id, p_email, p_address, p_user_agent, p_detail);
    select vestibule.end_other_sessions(p_user_id, p_keep, null, 'password changed', p_address, p_user_agent);
$$;

-- The session p_own comes first.
create function vestibule.list_devices(p_user_id uuid, p_own bytea)
returns table (handle uuid, is_own boolean, at timestamptz, address inet, user_agent text)
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select handle, key = p_own, case when key = p_own then now() else last_seen_at end, address, user_agent
    from vestibule.sessions
    where user_id = p_user_id and token_name is null and least(expires_at, purge_after) > now()
    order by 2 desc, 3 desc
$$;

create function vestibule.list_sign_ins(p_user_id uuid)
returns table (at timestamptz, address inet, user_agent text)
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select at, address, user_agent from vestibule.audit
    where user_id = p_user_id and event = 'login' order by at desc limit 10
$$;

grant execute on function
    vestibule.begin_pending_login, vestibule.read_pending_login, vestibule.spend_pending_login,
    vestibule.claim_once, vestibule.release_once, vestibule.abandon_step_up, vestibule.step_up_session,
    vestibule.record_factor_change, vestibule.end_other_sessions, vestibule.record_password_change,
    vestibule.list_devices, vestibule.list_sign_ins
    to vestibule_service;

select vestibule.finish_migration(9);
