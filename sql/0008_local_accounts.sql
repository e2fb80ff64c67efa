-- Accounts that need no Supabase. The password hash and the role that counts are sealed under the
-- secret and the address, so this table alone can neither add an account nor raise one.

create table vestibule.local_accounts (
    id uuid primary key,
    email text not null unique,
    -- For lists only.
    role text not null,
    sealed bytea not null,
    created_at timestamptz not null default now()
);
alter table vestibule.local_accounts enable row level security;

create function vestibule.read_local_account(p_email text) returns bytea
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$ select sealed from vestibule.local_accounts where email = p_email $$;

create function vestibule.list_local_accounts()
returns table (id uuid, email text, role text, sealed bytea, created_at timestamptz)
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$ select id, email, role, sealed, created_at from vestibule.local_accounts order by email $$;

-- False when the address has an account.
create function vestibule.add_local_account(p_id uuid, p_email text, p_role text, p_sealed bytea)
returns boolean
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
begin
    insert into vestibule.local_accounts (id, email, role, sealed) values (p_id, p_email, p_role, p_sealed)
    on conflict do nothing;
    if not found then
        return false;
    end if;
    perform vestibule.record_event('user_added', p_id, p_email, inet_client_addr(), null, 'role ' || p_role);
    return true;
end $$;

-- Ends the sessions of these users, but no API token. Gives how many were live.
create function vestibule.end_sessions_of(p_user_ids uuid[], p_detail text) returns bigint
language plpgsql volatile set search_path = pg_catalog, pg_temp
as $$
declare
    keys bytea[];
    live bigint;
begin
    -- Waits for a login that is being stored, so that the next statement sees its row.
    insert into vestibule.user_changes
    select id, clock_timestamp() from unnest(p_user_ids) id group by id order by id
    on conflict (user_id) do update set changed_at = excluded.changed_at;

    select array_agg(key), count(*) filter (where expires_at > now() and last_seen_at + idle_timeout > now())
    into keys, live
    from vestibule.sessions where user_id = any (p_user_ids) and token_name is null;
    perform vestibule.end_sessions(keys, 'revocation', p_detail, inet_client_addr(), null);
    return live;
end $$;

-- Replaces the record if it is still p_old, else gives false. A new password ends the sessions.
create function vestibule.replace_local_account(p_email text, p_old bytea, p_new bytea, p_new_password boolean)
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
        case when p_new_password then 'user_password_set' else 'user_resealed' end,
        account, p_email, inet_client_addr(), null, null
    );
    if p_new_password then
        perform vestibule.end_sessions_of(array[account], 'the operator set a new password');
    end if;
    return true;
end $$;

-- False when the address has no account.
create function vestibule.remove_local_account(p_email text) returns boolean
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
declare
    account uuid;
begin
    delete from vestibule.local_accounts where email = p_email returning id into account;
    if not found then
        return false;
    end if;
    perform vestibule.record_event('user_removed', account, p_email, inet_client_addr(), null, null);
    perform vestibule.end_sessions_of(array[account], 'the operator removed the account');
    return true;
end $$;

grant execute on function vestibule.read_local_account to vestibule_service;
grant execute on function
    vestibule.list_local_accounts, vestibule.add_local_account, vestibule.replace_local_account,
    vestibule.remove_local_account
    to vestibule_admin;

select vestibule.finish_migration(8);
