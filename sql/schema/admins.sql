-- Written by `make schema`, to be read. To change a definition, add a migration.

-- The users whom an admin has let in. Nothing at Supabase tells them from strangers who signed up.
create table vestibule.admitted_users (
    user_id uuid not null,
    -- The admin named a mailbox, and did not vouch for whoever holds the account.
    only_invited boolean not null,
    PRIMARY KEY (user_id)
);
alter table vestibule.admitted_users enable row level security;

-- Names the console's admin in the audit rows of a transaction, whichever function writes them. Any
-- role can make the setting, so it counts only for a login that could act as an admin anyway.
create function vestibule.sign_audit_row()
returns trigger
language plpgsql stable set search_path = pg_catalog, pg_temp
as $$
declare
    admin jsonb;
begin
    if pg_has_role(session_user, 'vestibule_admin', 'usage')
        or pg_has_role(session_user, (select relowner from pg_class where oid = tg_relid), 'usage')
    then
        admin := current_setting('vestibule.admin');
        new.actor := (admin ->> 'name') || ' via ' || session_user;
        new.address := admin ->> 'address';
        new.user_agent := admin ->> 'user_agent';
        if new.event in ('revocation', 'token_revoked', 'personal_token_revoked') then
            new.detail := regexp_replace(new.detail, 'by the operator$', 'by an admin');
        end if;
    end if;
    return new;
end $$;

create function vestibule.owner_of_session(p_id uuid)
returns uuid
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$ select user_id from vestibule.sessions where handle = p_id and token_name is null $$;
grant execute on function vestibule.owner_of_session to vestibule_admin;

-- Whether the user was changed, banned or signed out everywhere in the last p_seconds.
create function vestibule.has_changed(p_user_id uuid, p_seconds double precision)
returns boolean
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select exists (
        select from vestibule.user_changes
        where user_id = p_user_id and changed_at > now() - make_interval(secs => p_seconds)
    )
$$;
grant execute on function vestibule.has_changed to vestibule_admin;

-- Audits a change that an admin has made at Supabase, and has it hold at once. A lost second factor
-- may be in a thief's hands with the device that it was on, so its removal ends the sessions too.
create function vestibule.follow_change(p_event text, p_user_id uuid, p_email text, p_detail text)
returns void
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
declare
    changed_at constant timestamptz := clock_timestamp();
    changes_claims constant boolean := p_event in ('role_set', 'groups_set');
begin
    if p_event not in ('invited', 'role_set', 'groups_set', 'banned', 'unbanned', 'factor_removed') then
        raise exception '% is no change that an admin makes', p_event;
    end if;
    -- A JWT is dated in whole seconds. A session that was refreshed within this one would get a JWT
    -- that looks older than the change, and keep it until it expires.
    if changes_claims and exists (select from vestibule.sessions where user_id = p_user_id) then
        perform pg_sleep_until(date_trunc('second', changed_at) + interval '1 second');
    end if;
    perform vestibule.record_event(
        p_event, p_user_id, nullif(p_email, ''), inet_client_addr(), null, nullif(p_detail, '')
    );
    if p_event in ('banned', 'factor_removed') then
        perform vestibule.end_sessions_of(array[p_user_id], replace(p_event, '_', ' '));
    end if;
    -- An invitation whose answer was lost has no id.
    perform vestibule.reload_user(p_user_id) where p_user_id is not null;
    if changes_claims then
        insert into vestibule.jwt_cutoffs as c (subject, issued_by) values (p_user_id, changed_at)
        on conflict (subject) do update set issued_by = greatest(c.issued_by, excluded.issued_by);
    end if;
end $$;
grant execute on function vestibule.follow_change to vestibule_admin;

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
