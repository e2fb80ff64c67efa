-- Written by `make schema`, to be read. To change a definition, add a migration.

-- False when no token has that name.
create function vestibule.revoke_token(p_name text)
returns boolean
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    select count(*) > 0 from vestibule.end_sessions(
        array(select key from vestibule.sessions where token_name = p_name),
        'token_revoked', 'by the operator', inet_client_addr(), null
    )
$$;
grant execute on function vestibule.revoke_token to vestibule_admin;

-- False when a live token has that name.
create function vestibule.create_token(
    p_key bytea,
    p_sealed bytea,
    p_id uuid,
    p_name text,
    p_role text,
    p_expires_at timestamp with time zone,
    p_groups text[] DEFAULT '{}'::text[]
)
returns boolean
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
begin
    delete from vestibule.sessions where token_name = p_name and expires_at <= now();
    insert into vestibule.sessions (
        key, sealed, user_id, email, token_name, token_role, token_groups, expires_at, purge_after, idle_timeout
    ) values (
        -- Twice its life: a token never idles out.
        p_key, p_sealed, p_id, '', p_name, p_role, p_groups, p_expires_at, p_expires_at, (p_expires_at - now()) * 2
    ) on conflict do nothing;
    if not found then
        return false;
    end if;
    perform vestibule.record_event(
        'token_created', p_id, p_name, inet_client_addr(), null,
        concat('role ' || p_role, '; groups ' || nullif(array_to_string(p_groups, ','), ''))
    );
    return true;
end $$;
grant execute on function vestibule.create_token to vestibule_admin;

create function vestibule.list_tokens()
returns TABLE(id uuid, name text, role text, created_at timestamp with time zone, last_used_at timestamp with time zone, expires_at timestamp with time zone, groups text[])
language sql stable security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
as $$
    select user_id, token_name, token_role, created_at, nullif(last_seen_at, created_at), expires_at,
           coalesce(token_groups, '{}')
    from vestibule.sessions where token_name is not null and expires_at > now() order by token_name
$$;
grant execute on function vestibule.list_tokens to vestibule_admin;

-- The seal of the live token with this key and name, or null.
create function vestibule.read_token(p_key bytea, p_name text)
returns bytea
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$ select sealed from vestibule.sessions where key = p_key and token_name = p_name and expires_at > now() $$;
grant execute on function vestibule.read_token to vestibule_admin;

-- Replaces the token's seal and tells every instance. False when the token is gone.
create function vestibule.set_token_groups(p_key bytea, p_sealed bytea, p_groups text[])
returns boolean
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
declare
    token record;
begin
    update vestibule.sessions set sealed = p_sealed, token_groups = p_groups, version = version + 1
    where key = p_key and token_name is not null
    returning user_id, token_name into token;
    if not found then
        return false;
    end if;
    perform vestibule.record_event(
        'token_groups_set', token.user_id, token.token_name, inet_client_addr(), null,
        nullif(array_to_string(p_groups, ','), '')
    );
    perform vestibule.announce(array[p_key]);
    return true;
end $$;
grant execute on function vestibule.set_token_groups to vestibule_admin;
