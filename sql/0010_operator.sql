-- What the operator's `sessions` and `audit` commands call. A null filter takes everything.
-- API tokens have commands of their own, and are neither listed nor revoked here.

create function vestibule.list_sessions(p_user_id uuid, p_email text)
returns table (
    id uuid, user_id uuid, email text, created_at timestamptz, last_seen_at timestamptz,
    expires_at timestamptz, address inet, user_agent text
)
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select handle, user_id, email, created_at, last_seen_at, expires_at, address, user_agent
    from vestibule.sessions
    where token_name is null and expires_at > now() and last_seen_at + idle_timeout > now()
        and (p_user_id is null or user_id = p_user_id)
        and (p_email is null or lower(email) = lower(p_email))
    order by created_at
$$;

-- The users that a revocation can reach: those with a session, and those who may be about to get one.
create function vestibule.present_users() returns table (user_id uuid, email text)
language sql stable set search_path = pg_catalog, pg_temp
as $$
    select user_id, email from vestibule.sessions where token_name is null
    union
    select user_id, email from vestibule.pending_logins
$$;

-- Each of the next three gives the number of live sessions that it ended.
create function vestibule.revoke_session(p_id uuid) returns bigint
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    select count(*) from vestibule.end_sessions(
        -- Locked, or a step-up could change the key before the deletion.
        array(select key from vestibule.sessions where handle = p_id and token_name is null for update),
        'revocation', 'by the operator', inet_client_addr(), null
    )
$$;

-- An address stands for its users, and so for sessions that began under an earlier address too.
create function vestibule.revoke_user(p_user_id uuid, p_email text) returns bigint
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    select vestibule.end_sessions_of(
        array(
            select p_user_id where p_user_id is not null
            union
            select user_id from vestibule.present_users() where lower(email) = lower(p_email)
        ),
        'by the operator'
    )
$$;

create function vestibule.revoke_all_sessions() returns bigint
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    select vestibule.end_sessions_of(array(select user_id from vestibule.present_users()), 'by the operator')
$$;

-- The latest p_limit rows that match, newest first.
create function vestibule.read_audit(
    p_user_id uuid, p_email text, p_event text, p_address inet,
    p_since timestamptz, p_until timestamptz, p_limit bigint
)
returns table (
    at timestamptz, event text, user_id uuid, email text, address inet, user_agent text, detail text, actor text
)
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select at, event, user_id, email, address, user_agent, detail, actor
    from vestibule.audit
    where at >= coalesce(p_since, '-infinity') and at < coalesce(p_until, 'infinity')
        and (p_user_id is null or user_id = p_user_id)
        and (p_email is null or lower(email) = lower(p_email))
        and (p_event is null or event = p_event)
        and (p_address is null or address = p_address)
    order by at desc, id desc
    limit p_limit
$$;

grant execute on function
    vestibule.list_sessions, vestibule.revoke_session, vestibule.revoke_user, vestibule.revoke_all_sessions,
    vestibule.read_audit
    to vestibule_admin;

select vestibule.finish_migration(10);
