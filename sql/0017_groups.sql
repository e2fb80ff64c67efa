-- Groups for local accounts and API tokens. Those that count are sealed.

-- For lists only: the operator cannot open a token's seal.
alter table vestibule.sessions add column token_groups text[];

-- The next three take or give groups as well. A call that names none works as before.
drop function vestibule.create_token, vestibule.list_tokens, vestibule.add_local_account;

-- False when a live token has that name.
create function vestibule.create_token(
    p_key bytea, p_sealed bytea, p_id uuid, p_name text, p_role text, p_expires_at timestamptz,
    p_groups text[] default '{}'
) returns boolean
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

create function vestibule.list_tokens()
returns table (
    id uuid, name text, role text, created_at timestamptz, last_used_at timestamptz, expires_at timestamptz,
    groups text[]
)
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select user_id, token_name, token_role, created_at, nullif(last_seen_at, created_at), expires_at,
           coalesce(token_groups, '{}')
    from vestibule.sessions where token_name is not null and expires_at > now() order by token_name
$$;

-- False when the address has an account.
create function vestibule.add_local_account(
    p_id uuid, p_email text, p_role text, p_sealed bytea, p_groups text[] default '{}'
) returns boolean
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
begin
    insert into vestibule.local_accounts (id, email, role, sealed) values (p_id, p_email, p_role, p_sealed)
    on conflict do nothing;
    if not found then
        return false;
    end if;
    perform vestibule.record_event(
        'user_added', p_id, p_email, inet_client_addr(), null,
        concat('role ' || p_role, '; groups ' || nullif(array_to_string(p_groups, ','), ''))
    );
    return true;
end $$;

-- The seal of the live token with this key and name, or null.
create function vestibule.read_token(p_key bytea, p_name text) returns bytea
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$ select sealed from vestibule.sessions where key = p_key and token_name = p_name and expires_at > now() $$;

-- Replaces the token's seal and tells every instance. False when the token is gone.
create function vestibule.set_token_groups(p_key bytea, p_sealed bytea, p_groups text[]) returns boolean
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

-- Replaces the record if it is still p_old, else gives false. The sessions hold the old groups, so they end.
create function vestibule.set_local_account_groups(p_email text, p_old bytea, p_new bytea, p_groups text[])
returns boolean
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
declare
    account uuid;
begin
    update vestibule.local_accounts set sealed = p_new where email = p_email and sealed = p_old
    returning id into account;
    if not found then
        return false;
    end if;
    perform vestibule.record_event(
        'user_groups_set', account, p_email, inet_client_addr(), null, nullif(array_to_string(p_groups, ','), '')
    );
    perform vestibule.end_sessions_of(array[account], 'the operator set other groups');
    return true;
end $$;

grant execute on function
    vestibule.create_token, vestibule.list_tokens, vestibule.add_local_account, vestibule.read_token,
    vestibule.set_token_groups, vestibule.set_local_account_groups
    to vestibule_admin;

select vestibule.finish_migration(17);
