-- Projects with members: each is a viewer, editor, admin or owner of one project, and a stranger to
-- the next. A platform admin stands above them in every project.
--
-- Run this as the role that ran `vestibule migrate`, then start Vestibule with
--     VESTIBULE_MEMBER_FUNCTION=private.member_role
--     VESTIBULE_ROLES=viewer,editor,admin,owner,platform_admin

create type public.project_role as enum ('viewer', 'editor', 'admin', 'owner');

create table public.projects (
    id uuid primary key default gen_random_uuid(),
    name text not null
);

-- To let API tokens, local accounts or a partner's users be members, leave out the reference to auth.users.
create table public.project_members (
    project_id uuid references public.projects on delete cascade,
    user_id uuid references auth.users on delete cascade,
    role public.project_role not null default 'viewer',
    primary key (project_id, user_id)
);
create index on public.project_members (user_id);

-- Supabase's API does not serve this schema.
create schema if not exists private;

create table private.platform_admins (
    user_id uuid primary key references auth.users on delete cascade
);

-- Supabase grants everything on a new table. A user who could write here could promote themselves.
alter table public.projects enable row level security;
alter table public.project_members enable row level security;
alter table private.platform_admins enable row level security;
revoke all on public.projects, public.project_members, private.platform_admins from anon, authenticated;
grant select on public.projects, public.project_members to authenticated;
create policy own_memberships on public.project_members for select to authenticated
    using (user_id = (select auth.uid()));
create policy own_projects on public.projects for select to authenticated
    using (id in (select project_id from public.project_members));

-- Runs as the tables' owner: Vestibule's own role would see no rows. Null means no member.
create function private.member_role(p_user_id uuid, p_kind text, p_id text) returns text
language plpgsql stable security definer set search_path = pg_catalog, pg_temp
as $$
begin
    if p_kind = 'project' then
        -- The cast fails for an id that is no uuid, which Vestibule takes for "no member".
        return (
            select case when a.user_id is not null then 'platform_admin' else m.role::text end
            from public.projects p
            left join public.project_members m on m.project_id = p.id and m.user_id = p_user_id
            left join private.platform_admins a on a.user_id = p_user_id
            where p.id = p_id::uuid
        );
    end if;
    return null;
end $$;

-- Makes a change take effect at once. Without these triggers that takes up to five seconds.
create function private.membership_changed() returns trigger
language plpgsql security definer set search_path = pg_catalog, pg_temp
as $$
begin
    perform vestibule.reload_user(id) from (select old.user_id union select new.user_id) changed (id) where id is not null;
    return null;
end $$;

-- Deferred to the commit, so that a long transaction neither holds up the user's logins nor misses one.
create constraint trigger membership_changed after insert or update or delete on public.project_members
    deferrable initially deferred for each row execute function private.membership_changed();
create constraint trigger membership_changed after insert or update or delete on private.platform_admins
    deferrable initially deferred for each row execute function private.membership_changed();

revoke all on function private.member_role, private.membership_changed from public, anon, authenticated;
grant usage on schema private to vestibule_service;
grant execute on function private.member_role to vestibule_service;
