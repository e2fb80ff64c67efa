-- A user's several roles, kept in a table, as groups. Users may read their own rows, and only an
-- administrator may change one.
--
-- Run this as the role that ran `vestibule migrate`, then start Vestibule with
--     VESTIBULE_GROUPS_FUNCTION=private.user_groups

create type public.app_group as enum ('staff', 'support', 'billing');

create table public.user_groups (
    user_id uuid not null references auth.users on delete cascade,
    name public.app_group not null,
    primary key (user_id, name)
);

-- Supabase grants everything on a new table. A user who could write here could join any group.
alter table public.user_groups enable row level security;
revoke all on public.user_groups from anon, authenticated;
grant select on public.user_groups to authenticated;
create policy own_groups on public.user_groups for select to authenticated using (user_id = (select auth.uid()));

-- Supabase's API does not serve this schema.
create schema if not exists private;

-- Runs as the table's owner: Vestibule's own role would see no rows. The order is the header's.
create function private.user_groups(id uuid) returns setof public.app_group
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$ select name from public.user_groups where user_id = id order by name $$;

create function private.groups_changed() returns trigger
language plpgsql security definer set search_path = pg_catalog, pg_temp
as $$
begin
    perform vestibule.reload_user(id)
    from (select old.user_id union select new.user_id) changed (id) where id is not null;
    return null;
end $$;

-- Deferred to the commit, so that a long transaction neither holds up the user's logins nor misses one.
create constraint trigger groups_changed after insert or update or delete on public.user_groups
    deferrable initially deferred for each row execute function private.groups_changed();

revoke all on function private.user_groups, private.groups_changed from public, anon, authenticated;
grant usage on schema private to vestibule_service;
grant execute on function private.user_groups to vestibule_service;
