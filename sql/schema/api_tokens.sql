-- Written by `make schema`, to be read. To change a definition, add a migration.

-- False when a live token has that name.
create function vestibule.create_token(
    p_key bytea,
    p_sealed bytea,
    p_id uuid,
    p_name text,
    p_role text,
    p_expires_at timestamp with time zone
)
returns boolean
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
begin
    delete from vestibule.sessions where token_name = p_name and expires_at <= now();
    insert into vestibule.sessions (
        key, sealed, user_id, email, token_name, token_role, expires_at, purge_after, idle_timeout
    ) values (
        -- Twice its life: a token never idles out.
        p_key, p_sealed, p_id, '', p_name, p_role, p_expires_at, p_expires_at, (p_expires_at - now()) * 2
    ) on conflict do nothing;
    if not found then
        return false;
    end if;
    perform vestibule.record_event('token_created', p_id, p_name, inet_client_addr(), null, 'role ' || p_role);
    return true;
end $$;
grant execute on function vestibule.create_token to vestibule_admin;

create function vestibule.list_tokens()
returns TABLE(id uuid, name text, role text, created_at timestamp with time zone, last_used_at timestamp with time zone, expires_at timestamp with time zone)
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select user_id, token_name, token_role, created_at, nullif(last_seen_at, created_at), expires_at
    from vestibule.sessions where token_name is not null and expires_at > now() order by token_name
$$;
grant execute on function vestibule.list_tokens to vestibule_admin;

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
