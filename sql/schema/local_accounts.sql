-- Written by `make schema`, to be read. To change a definition, add a migration.

create table vestibule.local_accounts (
    id uuid not null,
    email text not null,
    -- For lists only.
    role text not null,
    sealed bytea not null,
    created_at timestamp with time zone not null default now(),
    UNIQUE (email),
    PRIMARY KEY (id)
);
alter table vestibule.local_accounts enable row level security;

create function vestibule.read_local_account(p_email text)
returns bytea
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$ select sealed from vestibule.local_accounts where email = p_email $$;
grant execute on function vestibule.read_local_account to vestibule_service;

create function vestibule.list_local_accounts()
returns TABLE(id uuid, email text, role text, sealed bytea, created_at timestamp with time zone)
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$ select id, email, role, sealed, created_at from vestibule.local_accounts order by email $$;
grant execute on function vestibule.list_local_accounts to vestibule_admin;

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
grant execute on function vestibule.replace_local_account to vestibule_admin;

-- False when the address has no account.
create function vestibule.remove_local_account(p_email text)
returns boolean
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
grant execute on function vestibule.remove_local_account to vestibule_admin;

-- False when the address has an account.
create function vestibule.add_local_account(
    p_id uuid,
    p_email text,
    p_role text,
    p_sealed bytea,
    p_groups text[] DEFAULT '{}'::text[]
)
returns boolean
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
grant execute on function vestibule.add_local_account to vestibule_admin;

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
grant execute on function vestibule.set_local_account_groups to vestibule_admin;

create function vestibule.find_local_account(p_email text)
returns SETOF vestibule.local_accounts
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$ select * from vestibule.local_accounts where email = p_email $$;
grant execute on function vestibule.find_local_account to vestibule_admin;
