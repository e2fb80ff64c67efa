-- Roles kept in a table: users may read their own row, and only an administrator may change one.
--
-- Run this as the role that ran `vestibule migrate`, then start Vestibule with
--     VESTIBULE_ROLE_FUNCTION=private.user_role
--     VESTIBULE_ROLES=viewer,editor,admin
--     VESTIBULE_DEFAULT_ROLE=viewer

create type public.app_role as enum ('viewer', 'editor', 'admin');

create table public.profiles (
    id uuid primary key references auth.users on delete cascade,
    role public.app_role not null default 'viewer'
);

-- Supabase grants everything on a new table. A user who could write here could promote themselves.
alter table public.profiles enable row level security;
revoke all on public.profiles from anon, authenticated;
grant select on public.profiles to authenticated;
create policy own_profile on public.profiles for select to authenticated using (id = (select auth.uid()));

-- Supabase's API does not serve this schema.
create schema if not exists private;

-- Runs as the table's owner: Vestibule's own role would see no rows. Null means the default role.
create function private.user_role(user_id uuid) returns public.app_role
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$ select role from public.profiles where id = user_id $$;

create function private.role_changed() returns trigger
language plpgsql security definer set search_path = pg_catalog, pg_temp
as $$
begin
    perform vestibule.reload_user(id) from (select old.id union select new.id) changed where id is not null;
    return null;
end $$;

-- Deferred to the commit, so that a long transaction neither holds up the user's logins nor misses one.
create constraint trigger role_changed after insert or delete or update of id, role on public.profiles
    deferrable initially deferred for each row execute function private.role_changed();

revoke all on function private.user_role, private.role_changed from public, anon, authenticated;
-- The console asks too, to know who stands above an admin.
grant usage on schema private to vestibule_service, vestibule_admin;
grant execute on function private.user_role to vestibule_service, vestibule_admin;
