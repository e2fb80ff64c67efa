-- A personal token is a session with a name. It has no token_name, so all that ends or reloads a
-- user's sessions reaches it, also when an earlier release asks for that.
alter table vestibule.sessions
    add column personal_name text,
    add column read_only boolean;

create unique index sessions_by_personal_name on vestibule.sessions (user_id, personal_name)
where personal_name is not null;

-- As open_session, for a personal token. It changes nothing if it gives a refusal: 'name taken',
-- or 'too many' when the user has p_most. p_read_only is for lists; the seal decides.
create function vestibule.open_personal_token(
    p_key bytea, p_sealed bytea, p_user_id uuid, p_email text, p_supabase_session uuid,
    p_expires_at timestamptz, p_idle_seconds double precision, p_method text, p_address inet, p_user_agent text,
    p_limit integer, p_limit_seconds double precision, p_name text, p_read_only boolean, p_most integer,
    out refusal text, out retry_after double precision
)
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
begin
    -- One at a time for each user, so that the count holds.
    insert into vestibule.user_changes as c values (p_user_id, '-infinity')
    on conflict (user_id) do update set changed_at = c.changed_at;

    delete from vestibule.sessions where user_id = p_user_id and personal_name = p_name and expires_at <= now();
    select case when bool_or(personal_name = p_name) then 'name taken' when count(*) >= p_most then 'too many' end
    into refusal
    from vestibule.sessions where user_id = p_user_id and personal_name is not null and expires_at > now();
    if refusal is not null then
        return;
    end if;

    select s.retry_after into retry_after from vestibule.open_session(
        p_key, p_sealed, p_user_id, p_email, p_supabase_session, p_expires_at, p_idle_seconds, p_method,
        p_address, p_user_agent, '{}', p_limit, p_limit_seconds
    ) s;
    if retry_after is not null then
        return;
    end if;
    update vestibule.sessions set personal_name = p_name, read_only = p_read_only where key = p_key;
    perform vestibule.record_event(
        'personal_token_created', p_user_id, p_email, p_address, p_user_agent,
        p_name || case when p_read_only then ': read only' else ': read and write' end
    );
end $$;

create function vestibule.list_personal_tokens(p_user_id uuid, p_email text)
returns table (
    id uuid, user_id uuid, email text, name text, read_only boolean,
    created_at timestamptz, last_used_at timestamptz, expires_at timestamptz
)
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select handle, user_id, email, personal_name, read_only, created_at, nullif(last_seen_at, created_at), expires_at
    from vestibule.sessions
    where personal_name is not null and expires_at > now()
        and (p_user_id is null or user_id = p_user_id)
        and (p_email is null or lower(email) = lower(p_email))
    order by created_at
$$;

-- The same, for one user only.
create function vestibule.list_own_tokens(p_user_id uuid)
returns table (
    id uuid, user_id uuid, email text, name text, read_only boolean,
    created_at timestamptz, last_used_at timestamptz, expires_at timestamptz
)
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select handle, user_id, email, personal_name, read_only, created_at, nullif(last_seen_at, created_at), expires_at
    from vestibule.sessions
    where user_id = p_user_id and personal_name is not null and expires_at > now()
    order by created_at
$$;

-- Ends the user's personal token p_handle, or without one all of them. Gives their keys.
create function vestibule.end_own_tokens(
    p_user_id uuid, p_handle uuid, p_detail text, p_address inet, p_user_agent text
) returns bytea[]
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    select coalesce(array_agg(e.key), '{}') from vestibule.end_sessions(
        array(
            select key from vestibule.sessions
            where user_id = p_user_id and personal_name is not null and (p_handle is null or handle = p_handle)
            order by key for update
        ),
        'revocation', p_detail, p_address, p_user_agent
    ) e
$$;

-- Ends the user's session p_handle, or without one all of them and their pending logins, but never
-- p_keep, and no personal token. Gives their keys.
create or replace function vestibule.end_other_sessions(
    p_user_id uuid, p_keep bytea, p_handle uuid, p_detail text, p_address inet, p_user_agent text
) returns bytea[]
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    delete from vestibule.pending_logins where user_id = p_user_id and p_handle is null;
    select coalesce(array_agg(e.key), '{}') from vestibule.end_sessions(
        -- Locked, or a step-up could change a key between this list and the deletion.
        array(
            select key from vestibule.sessions
            where user_id = p_user_id and key <> p_keep and token_name is null and personal_name is null
              and (p_handle is null or handle = p_handle)
            order by key for update
        ),
        'revocation', p_detail, p_address, p_user_agent
    ) e
$$;

-- Audits a new password, and ends the user's other sessions and personal tokens. Gives their keys.
create or replace function vestibule.record_password_change(
    p_user_id uuid, p_email text, p_keep bytea, p_detail text, p_address inet, p_user_agent text
) returns bytea[]
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    -- For a login with the old password that is still under way.
    select vestibule.reload_user(p_user_id);
    select vestibule.record_event('password_changed', p_user_id, p_email, p_address, p_user_agent, p_detail);
    select vestibule.end_other_sessions(p_user_id, p_keep, null, 'password changed', p_address, p_user_agent)
        || vestibule.end_own_tokens(p_user_id, null, 'password changed', p_address, p_user_agent);
$$;

-- The session p_own comes first.
create or replace function vestibule.list_devices(p_user_id uuid, p_own bytea)
returns table (handle uuid, is_own boolean, at timestamptz, address inet, user_agent text)
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select handle, key = p_own, case when key = p_own then now() else last_seen_at end, address, user_agent
    from vestibule.sessions
    where user_id = p_user_id and token_name is null and personal_name is null
        and least(expires_at, purge_after) > now()
    order by 2 desc, 3 desc
$$;

create or replace function vestibule.count_sessions() returns bigint
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select count(*) from vestibule.sessions
    where token_name is null and personal_name is null and expires_at > now() and last_seen_at + idle_timeout > now()
$$;

create or replace function vestibule.list_sessions(p_user_id uuid, p_email text)
returns table (
    id uuid, user_id uuid, email text, created_at timestamptz, last_seen_at timestamptz, expires_at timestamptz,
    address inet, user_agent text
)
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select handle, user_id, email, created_at, last_seen_at, expires_at, address, user_agent
    from vestibule.sessions
    where token_name is null and personal_name is null and expires_at > now() and last_seen_at + idle_timeout > now()
        and (p_user_id is null or user_id = p_user_id)
        and (p_email is null or lower(email) = lower(p_email))
    order by created_at
$$;

-- Announces and audits the deletion of live sessions, by whatever route, a manual DELETE included.
create or replace function vestibule.sessions_deleted() returns trigger
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
declare
    cause jsonb := nullif(current_setting('vestibule.cause', true), '');
    reason text := case when cause is null then 'deleted in SQL' else cause ->> 'detail' end;
begin
    if tg_op = 'TRUNCATE' then
        delete from vestibule.pending_logins where true;
        perform pg_notify('vestibule', '*');
        perform vestibule.record_event('revocation', null, null, inet_client_addr(), null, 'truncated in SQL');
        return null;
    end if;
    -- A manual DELETE does not say how much it meant, so its users' pending logins end too.
    if cause is null then
        delete from vestibule.pending_logins
        where user_id in (select user_id from gone where least(expires_at, purge_after) > now());
    end if;
    perform vestibule.announce(array(select key from gone where least(expires_at, purge_after) > now()));
    insert into vestibule.audit (event, user_id, email, address, user_agent, detail)
    select case when personal_name is null then coalesce(cause ->> 'event', 'revocation')
                else 'personal_token_revoked' end,
           user_id, coalesce(token_name, email),
           case when cause is null then inet_client_addr() else (cause ->> 'address')::inet end,
           cause ->> 'user_agent',
           nullif(concat_ws(': ', personal_name, reason), '')
    from gone where least(expires_at, purge_after) > now();
    return null;
end $$;

grant execute on function
    vestibule.open_personal_token, vestibule.list_own_tokens, vestibule.end_own_tokens
to vestibule_service;
grant execute on function vestibule.list_personal_tokens to vestibule_admin;

select vestibule.finish_migration(21);
