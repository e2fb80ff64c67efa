-- Written by `make schema`, to be read. To change a definition, add a migration.

-- As open_session, for a personal token, and with a count of its own. It changes nothing if it gives
-- a refusal: 'name taken', or 'too many' when the user has p_most. p_read_only is for lists; the
-- encrypted session decides.
create function vestibule.open_personal_token(
    p_key bytea,
    p_sealed bytea,
    p_user_id uuid,
    p_email text,
    p_supabase_session uuid,
    p_expires_at timestamp with time zone,
    p_idle_seconds double precision,
    p_method text,
    p_address inet,
    p_user_agent text,
    p_limit integer,
    p_limit_seconds double precision,
    p_name text,
    p_read_only boolean,
    p_most integer,
    OUT refusal text,
    OUT retry_after double precision
)
returns record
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

    select a.retry_after into retry_after from vestibule.spend_attempt(
        array[sha256('personal tokens'::bytea || uuid_send(p_user_id))], array[p_limit], array[p_limit_seconds],
        'new personal tokens', p_email, p_address, p_user_agent
    ) a;
    if retry_after is not null then
        return;
    end if;
    perform vestibule.open_session(
        p_key, p_sealed, p_user_id, p_email, p_supabase_session, p_expires_at, p_idle_seconds, p_method,
        p_address, p_user_agent, '{}', null, null
    );
    update vestibule.sessions set personal_name = p_name, read_only = p_read_only where key = p_key;
    perform vestibule.record_event(
        'personal_token_created', p_user_id, p_email, p_address, p_user_agent,
        p_name || case when p_read_only then ': read only' else ': read and write' end
    );
end $$;
grant execute on function vestibule.open_personal_token to vestibule_service;

-- The same, for one user only.
create function vestibule.list_own_tokens(p_user_id uuid)
returns TABLE(id uuid, user_id uuid, email text, name text, read_only boolean, created_at timestamp with time zone, last_used_at timestamp with time zone, expires_at timestamp with time zone)
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select handle, user_id, email, personal_name, read_only, created_at, nullif(last_seen_at, created_at), expires_at
    from vestibule.sessions
    where user_id = p_user_id and personal_name is not null and expires_at > now()
    order by created_at
$$;
grant execute on function vestibule.list_own_tokens to vestibule_service;

-- Ends the user's personal token p_handle, or without one all of them. Gives their keys.
create function vestibule.end_own_tokens(
    p_user_id uuid,
    p_handle uuid,
    p_detail text,
    p_address inet,
    p_user_agent text
)
returns bytea[]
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
grant execute on function vestibule.end_own_tokens to vestibule_service;

-- Ends the user's personal tokens, unless their login is known to have given another kind of second
-- factor than p_kind. Gives their keys.
create function vestibule.end_tokens_of_factor(p_user_id uuid, p_kind text, p_address inet, p_user_agent text)
returns bytea[]
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    select coalesce(array_agg(e.key), '{}') from vestibule.end_sessions(
        array(
            select key from vestibule.sessions
            where user_id = p_user_id and personal_name is not null
              and coalesce(substring(method from ' and (\w+)$'), p_kind) = p_kind
            order by key for update
        ),
        'revocation', 'second factor removed', p_address, p_user_agent
    ) e
$$;
grant execute on function vestibule.end_tokens_of_factor to vestibule_service;
