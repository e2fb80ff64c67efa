-- Written by `make schema`, to be read. To change a definition, add a migration.

-- Ends the user's session p_handle, or without one all of them, their JWTs and their pending logins,
-- but never p_keep, and no personal token. Gives their keys.
create function vestibule.end_other_sessions(
    p_user_id uuid,
    p_keep bytea,
    p_handle uuid,
    p_detail text,
    p_address inet,
    p_user_agent text
)
returns bytea[]
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    -- Whatever locks both a user's cut-off and their sessions takes this lock first, or two could deadlock.
    insert into vestibule.user_changes as c values (p_user_id, '-infinity')
    on conflict (user_id) do update set changed_at = c.changed_at;
    select vestibule.cut_off_jwts(array[p_user_id::text], array[p_user_id]) where p_handle is null;
    delete from vestibule.pending_logins where user_id = p_user_id and p_handle is null;
    select coalesce(array_agg(e.key), '{}') from vestibule.end_sessions(
        -- Locked, or a step-up could change a key between this list and the deletion.
        array(
            select key from vestibule.sessions
            where user_id = p_user_id and key <> p_keep and num_nonnulls(token_name, personal_name) = 0
              and (p_handle is null or handle = p_handle)
            order by key for update
        ),
        'revocation', p_detail, p_address, p_user_agent
    ) e
$$;
grant execute on function vestibule.end_other_sessions to vestibule_service;

-- Audits a new password, and ends the user's other sessions and personal tokens. Gives their keys.
create function vestibule.record_password_change(
    p_user_id uuid,
    p_email text,
    p_keep bytea,
    p_detail text,
    p_address inet,
    p_user_agent text
)
returns bytea[]
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    -- For a login with the old password that is still under way.
    select vestibule.reload_user(p_user_id);
    select vestibule.record_event('password_changed', p_user_id, p_email, p_address, p_user_agent, p_detail);
    select vestibule.end_other_sessions(p_user_id, p_keep, null, 'password changed', p_address, p_user_agent)
        || vestibule.end_own_tokens(p_user_id, null, 'password changed', p_address, p_user_agent);
$$;
grant execute on function vestibule.record_password_change to vestibule_service;

-- The session p_own comes first.
create function vestibule.list_devices(p_user_id uuid, p_own bytea)
returns TABLE(handle uuid, is_own boolean, at timestamp with time zone, address inet, user_agent text)
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select handle, key = p_own, case when key = p_own then now() else last_seen_at end, address, user_agent
    from vestibule.sessions_of(p_user_id, null)
    where personal_name is null and least(expires_at, purge_after) > now()
    order by 2 desc, 3 desc
$$;
grant execute on function vestibule.list_devices to vestibule_service;

-- Audits a change of factors, and has the user's sessions ask Supabase what it means for them.
-- Gives their keys.
create function vestibule.record_factor_change(
    p_event text,
    p_user_id uuid,
    p_email text,
    p_address inet,
    p_user_agent text,
    p_kind text DEFAULT 'totp'::text
)
returns bytea[]
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    select vestibule.reload_user(p_user_id);
    select vestibule.record_event(p_event, p_user_id, p_email, p_address, p_user_agent, p_kind);
    select array(select key from vestibule.sessions where user_id = p_user_id);
$$;
grant execute on function vestibule.record_factor_change to vestibule_service;
