-- Written by `make schema`, to be read. To change a definition, add a migration.

-- The users whom an admin has let in. Nothing at Supabase tells them from strangers who signed up.
create table vestibule.admitted_users (
    user_id uuid not null,
    -- The admin named a mailbox, and did not vouch for whoever holds the account.
    only_invited boolean not null,
    PRIMARY KEY (user_id)
);
alter table vestibule.admitted_users enable row level security;

-- Null for a user whom no admin has let in.
create function vestibule.is_only_invited(p_user_id uuid)
returns boolean
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$ select only_invited from vestibule.admitted_users where user_id = p_user_id $$;
grant execute on function vestibule.is_only_invited to vestibule_admin;
grant execute on function vestibule.is_only_invited to vestibule_service;

-- With p_email it is audited, for an admission that is no part of another change.
create function vestibule.admit_user(p_user_id uuid, p_only_invited boolean, p_email text)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    insert into vestibule.admitted_users as known values (p_user_id, p_only_invited)
    on conflict (user_id) do update set only_invited = known.only_invited and p_only_invited;
    select vestibule.record_event('admitted', p_user_id, p_email, inet_client_addr(), null, null)
    where p_email is not null;
$$;
grant execute on function vestibule.admit_user to vestibule_admin;

create function vestibule.record_export(p_filters text)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$ select vestibule.record_event('audit_exported', null, null, inet_client_addr(), null, p_filters) $$;
grant execute on function vestibule.record_export to vestibule_admin;

-- The users who have proved this id or this email address, each with both, the latest first. Whoever
-- has a session or a pending login is among them, however long the audit trail has grown since.
create function vestibule.users_known_as(p_user_id uuid, p_email text)
returns TABLE(user_id uuid, email text)
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select user_id, email from (
        select user_id, email, created_at as at from vestibule.sessions_of(p_user_id, p_email)
        union all
        select user_id, email, created_at from vestibule.pending_logins
        where user_id = p_user_id or lower(email) = lower(p_email)
        union all
        select a.user_id, a.email, a.at
        from (values (array['login', 'second_factor_asked', 'email_changed', 'step_up'])) proving (events),
            -- An id has no index by event, so a search for a rare one would read all of the user's rows.
            unnest(case when p_email is null then array[null, 'login'] else events end) kind,
            vestibule.audit_page(p_user_id, p_email, kind, null, null, null, null, null, 500) a
        where a.event = any (events)
    ) seen
    where user_id is not null and email is not null
    group by user_id, email order by max(at) desc
$$;
grant execute on function vestibule.users_known_as to vestibule_admin;
