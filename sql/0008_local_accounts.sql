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

grant execute on function vestibule.read_local_account to vestibule_service, vestibule_admin;

select vestibule.finish_migration(8);
