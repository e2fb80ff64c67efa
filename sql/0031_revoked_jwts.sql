-- Supabase sessions that have ended. Their JWTs are refused.
create table vestibule.revoked_supabase_sessions (
    id uuid primary key,
    revoked_at timestamptz not null default now()
);
alter table vestibule.revoked_supabase_sessions enable row level security;
create index revoked_supabase_sessions_by_age on vestibule.revoked_supabase_sessions (revoked_at);

-- The times before which JWTs are refused. A row never expires, since a client can refresh the JWT of
-- an earlier login at Supabase for ever.
create table vestibule.jwt_cutoffs (
    -- A user id, the hash of an email address, or * for everyone.
    subject text primary key,
    -- Only a new login gets past this one.
    logged_in_by timestamptz,
    -- The user's role or groups changed, so a refresh is enough.
    issued_by timestamptz
);
alter table vestibule.jwt_cutoffs enable row level security;

alter table vestibule.sessions
    -- When an instance last set out to ask Supabase about the session.
    add column rechecked_at timestamptz not null default now();

-- Tells every instance to ask again about these users, or about everyone if that is null.
create function vestibule.announce_users(p_user_ids uuid[])
returns void
language plpgsql volatile set search_path = pg_catalog, pg_temp
as $$
begin
    if p_user_ids is null or cardinality(p_user_ids) > 500 then
        perform pg_notify('vestibule', 'user *');
    else
        perform pg_notify('vestibule', 'user ' || id) from unnest(p_user_ids) id;
    end if;
end $$;

-- The subject in jwt_cutoffs that stands for an email address.
create function vestibule.email_subject(p_email text)
returns text
language sql stable set search_path = pg_catalog, pg_temp
as $$ select encode(sha256(convert_to(lower(p_email), 'utf8')), 'hex') $$;

-- Refuses the JWTs of every login that these subjects have made so far. p_user_ids are the users
-- whom they stand for, or null if that is not known.
create function vestibule.cut_off_jwts(p_subjects text[], p_user_ids uuid[])
returns void
language plpgsql volatile set search_path = pg_catalog, pg_temp
as $$
begin
    insert into vestibule.jwt_cutoffs as c (subject, logged_in_by)
    select subject, clock_timestamp() from unnest(p_subjects) subject group by subject order by subject
    on conflict (subject) do update set logged_in_by = greatest(c.logged_in_by, excluded.logged_in_by);
    perform vestibule.announce_users(p_user_ids);
end $$;

-- Refuses the JWTs of these Supabase sessions, which are those of p_user_ids.
create function vestibule.revoke_jwts(p_supabase_sessions uuid[], p_user_ids uuid[])
returns void
language plpgsql volatile set search_path = pg_catalog, pg_temp
as $$
begin
    insert into vestibule.revoked_supabase_sessions (id)
    select id from unnest(p_supabase_sessions) id order by id
    on conflict do nothing;
    perform vestibule.announce_users(p_user_ids);
end $$;

-- The login behind one of our own sessions stands as long as that does. So the session that changed
-- the password keeps its JWT, and so does a login that was under way.
create function vestibule.is_jwt_revoked(
    p_user_id uuid, p_email text, p_supabase_session uuid, p_logged_in_at timestamptz, p_issued_at timestamptz
)
returns boolean
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select (
        exists (select from vestibule.revoked_supabase_sessions where id = p_supabase_session)
        or exists (
            select from vestibule.jwt_cutoffs
            where subject in (p_user_id::text, vestibule.email_subject(p_email), '*') and logged_in_by >= p_logged_in_at
        )
    ) and not exists (
        select from vestibule.sessions where user_id = p_user_id and supabase_session = p_supabase_session
    ) or exists (
        select from vestibule.jwt_cutoffs where subject = p_user_id::text and issued_by >= p_issued_at
    )
$$;
grant execute on function vestibule.is_jwt_revoked to vestibule_service;

-- Announces and audits the deletion of live sessions, by whatever route, a manual DELETE included,
-- and revokes their JWTs.
create or replace function vestibule.sessions_deleted()
returns trigger
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
declare
    cause jsonb := nullif(current_setting('vestibule.cause', true), '');
    reason text := case when cause is null then 'deleted in SQL' else cause ->> 'detail' end;
begin
    if tg_op = 'TRUNCATE' then
        delete from vestibule.pending_logins where true;
        perform pg_notify('vestibule', '*');
        perform vestibule.cut_off_jwts('{*}', null);
        perform vestibule.record_event('revocation', null, null, inet_client_addr(), null, 'truncated in SQL');
        return null;
    end if;
    -- A manual DELETE does not say how much it meant, so its users' pending logins end too.
    if cause is null then
        delete from vestibule.pending_logins
        where user_id in (select user_id from gone where least(expires_at, purge_after) > now());
    end if;
    perform vestibule.announce(array(select key from gone where least(expires_at, purge_after) > now()));
    perform vestibule.revoke_jwts(array_agg(supabase_session), array_agg(distinct user_id))
    from gone where supabase_session is not null and (cause is not null or least(expires_at, purge_after) > now())
    having count(*) > 0;
    insert into vestibule.audit (event, user_id, email, address, user_agent, detail)
    select case when personal_name is null then coalesce(cause ->> 'event', 'revocation')
                else 'personal_token_revoked' end,
           user_id, coalesce(token_name, email),
           case when cause is null then inet_client_addr() else (cause ->> 'address')::inet end,
           cause ->> 'user_agent',
           nullif(concat_ws(': ', personal_name, reason), '')
    from gone where least(expires_at, purge_after) > now();
    return null;
end $$;

-- Ends the sessions, JWTs and pending logins of these users, but no API token, nor the pending login
-- p_spared. Gives how many were live.
create or replace function vestibule.end_sessions_of(p_user_ids uuid[], p_detail text, p_spared bytea default null)
returns bigint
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

    perform vestibule.cut_off_jwts(p_user_ids::text[], p_user_ids);
    delete from vestibule.pending_logins where user_id = any (p_user_ids) and key is distinct from p_spared;

    select array_agg(key), count(*) filter (where expires_at > now() and last_seen_at + idle_timeout > now())
    into keys, live
    from vestibule.sessions where user_id = any (p_user_ids) and token_name is null;
    perform vestibule.end_sessions(keys, 'revocation', p_detail, inet_client_addr(), null);
    return live;
end $$;

-- An address stands for its users, and so for sessions that began under an earlier address too.
-- Whoever brings only JWTs is known by no id here, so the address itself is cut off as well.
create or replace function vestibule.revoke_user(p_user_id uuid, p_email text)
returns bigint
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    select vestibule.cut_off_jwts(array[vestibule.email_subject(p_email)], null) where p_email <> '';
    select vestibule.end_sessions_of(
        array(
            select p_user_id where p_user_id is not null
            union
            select user_id from vestibule.sessions_of(null, p_email)
            union
            select user_id from vestibule.pending_logins where lower(email) = lower(p_email)
        ),
        'by the operator'
    )
$$;

create or replace function vestibule.revoke_all_sessions()
returns bigint
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    select vestibule.cut_off_jwts('{*}', null);
    select vestibule.end_sessions_of(array(select user_id from vestibule.present_users()), 'by the operator')
$$;

-- Ends the user's session p_handle, or without one all of them, their JWTs and their pending logins,
-- but never p_keep, and no personal token. Gives their keys.
create or replace function vestibule.end_other_sessions(
    p_user_id uuid,
    p_keep bytea,
    p_handle uuid,
    p_detail text,
    p_address inet,
    p_user_agent text
)
returns bytea[]
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    -- Whatever locks both a user's cut-off and their sessions takes this lock first, or two could deadlock.
    insert into vestibule.user_changes as c values (p_user_id, '-infinity')
    on conflict (user_id) do update set changed_at = c.changed_at;
    select vestibule.cut_off_jwts(array[p_user_id::text], array[p_user_id]) where p_handle is null;
    delete from vestibule.pending_logins where user_id = p_user_id and p_handle is null;
    select coalesce(array_agg(e.key), '{}') from vestibule.end_sessions(
        -- Locked, or a step-up could change a key between this list and the deletion.
        array(
            select key from vestibule.sessions
            where user_id = p_user_id and key <> p_keep and num_nonnulls(token_name, personal_name) = 0
              and (p_handle is null or handle = p_handle)
            order by key for update
        ),
        'revocation', p_detail, p_address, p_user_agent
    ) e
$$;

-- Audits a change that an admin has made at Supabase, and has it hold at once. A lost second factor
-- may be in a thief's hands with the device that it was on, so its removal ends the sessions too.
create or replace function vestibule.follow_change(p_event text, p_user_id uuid, p_email text, p_detail text)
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

-- Whether the triggers of optional/supabase_auth.sql are installed and on.
create function vestibule.has_supabase_triggers()
returns boolean
language sql stable set search_path = pg_catalog, pg_temp
as $$
    select count(*) = 3 from pg_trigger
    where tgfoid = to_regproc('vestibule.follow_supabase_auth') and tgenabled in ('O', 'A')
$$;

-- Each comes back with further columns, and takes every call that it took before.
drop function vestibule.touch_sessions, vestibule.read_session, vestibule.peek_session;

-- Records activity in a batch, and never waits for a lock. The same write claims the recheck of each
-- session that has had none for p_recheck_seconds. Gives the keys to try again, those of sessions
-- that are over, and for each of the free ones the age of its latest recheck, its version and, if the
-- caller is to ask Supabase, its contents.
create function vestibule.touch_sessions(
    p_keys bytea[], p_seen_at timestamptz[], p_recheck_seconds float8 default null,
    out locked bytea[], out gone bytea[],
    out free bytea[], out recheck_ages float8[], out versions integer[], out claimed bytea[]
)
language sql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off
as $$
    with free as materialized (
        select key, version, sealed, rechecked_at,
               rechecked_at <= now() - make_interval(secs => p_recheck_seconds) as is_due,
               supabase_session is not null and not outdated and expires_at > now() as has_question
        from vestibule.sessions where key = any (p_keys) for update skip locked
    ), touched as (
        update vestibule.sessions s
        set last_seen_at = greatest(s.last_seen_at, t.seen_at),
            purge_after = case when s.last_seen_at < t.seen_at then t.seen_at + s.idle_timeout * 1.25
                               else s.purge_after end,
            rechecked_at = case when s.rechecked_at <= now() - make_interval(secs => p_recheck_seconds) then now()
                                else s.rechecked_at end
        from unnest(p_keys, p_seen_at) t (key, seen_at)
        where s.key = t.key and s.key = any (array(select key from free))
          and (s.last_seen_at < t.seen_at or s.rechecked_at <= now() - make_interval(secs => p_recheck_seconds))
    )
    select array(select key from vestibule.sessions where key = any (p_keys) except select key from free),
           array(select unnest(p_keys) except
                 select key from vestibule.sessions where key = any (p_keys) and expires_at > now()),
           coalesce(array_agg(key), '{}'),
           coalesce(array_agg(case when is_due then 0 else date_part('epoch', now() - rechecked_at) end), '{}'),
           coalesce(array_agg(version), '{}'),
           coalesce(array_agg(
               case when is_due and has_question and not (select vestibule.has_supabase_triggers()) then sealed end
           ), '{}')
    from free
$$;
grant execute on function vestibule.touch_sessions to vestibule_service;

-- Gives a session if it is live. p_seen_at is the caller's own latest activity, written or not.
-- Late in the idle timeout this request's activity cannot wait for a batch, and is written here.
create function vestibule.read_session(p_key bytea, p_seen_at timestamptz)
returns table (sealed bytea, version integer, outdated boolean, last_seen_at timestamptz, idle_seconds double precision, recheck_age double precision)
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
begin
    if not exists (select from vestibule.sessions s where s.key = p_key) then
        perform vestibule.move_to_next_key(p_key);
    end if;
    select s.sealed, s.version, s.outdated, s.last_seen_at, date_part('epoch', s.idle_timeout),
           date_part('epoch', now() - s.rechecked_at)
    into sealed, version, outdated, last_seen_at, idle_seconds, recheck_age
    from vestibule.sessions s
    where s.key = p_key and s.expires_at > now() and greatest(s.last_seen_at, p_seen_at) + s.idle_timeout > now();
    if not found then
        return;
    end if;
    if date_part('epoch', now() - last_seen_at) > idle_seconds / 2 then
        if cardinality((vestibule.touch_sessions(array[p_key], array[now()])).locked) = 0 then
            last_seen_at := now();
        end if;
    end if;
    return next;
end $$;
grant execute on function vestibule.read_session to vestibule_service;

-- As read_session, which may write the present time as the session's latest activity.
create function vestibule.peek_session(p_key bytea, p_seen_at timestamptz)
returns table (sealed bytea, version integer, outdated boolean, last_seen_at timestamptz, idle_seconds double precision, recheck_age double precision)
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select s.sealed, s.version, s.outdated, s.last_seen_at, date_part('epoch', s.idle_timeout),
           date_part('epoch', now() - s.rechecked_at)
    from vestibule.sessions s
    where s.key = p_key and s.expires_at > now() and greatest(s.last_seen_at, p_seen_at) + s.idle_timeout > now()
$$;
grant execute on function vestibule.peek_session to vestibule_service;

-- A refresh is the first to see a change of the email address that did not pass through Vestibule.
create or replace function vestibule.store_refresh(p_key bytea, p_version integer, p_sealed bytea, p_email text)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    select vestibule.record_event('email_changed', s.user_id, p_email, null, null, 'from ' || s.email)
    from vestibule.sessions s
    where s.key = p_key and s.version = p_version and s.email <> p_email and p_email is distinct from (
        select a.email from vestibule.audit a
        where a.user_id = s.user_id and a.event = 'email_changed' order by a.at desc limit 1
    );
    update vestibule.sessions
    set sealed = p_sealed, email = p_email, version = version + 1, outdated = false, rechecked_at = now(),
        refresh_running = false, refresh_not_before = '-infinity', refresh_failures = 0
    where key = p_key and version = p_version
$$;

-- Has a session refreshed before it passes again. False if it has changed, or is just being changed.
create function vestibule.outdate_session(p_key bytea, p_version integer)
returns boolean
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
begin
    update vestibule.sessions set outdated = true
    where key = p_key and version = p_version and not (refresh_running and refresh_not_before > now());
    if not found then
        return false;
    end if;
    perform vestibule.announce(array[p_key]);
    return true;
end $$;
grant execute on function vestibule.outdate_session to vestibule_service;

-- Removes at most p_batch expired rows of each kind. Call it until all counts are zero.
create or replace function vestibule.purge(
    p_batch integer default 1000,
    p_audit_retention interval default '90 days'::interval,
    out sessions bigint,
    out audit_rows bigint,
    out other_rows bigint
)
returns record
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
declare
    removed bigint;
begin
    -- First, while it has locked no row that a login could want.
    if p_batch > 0 then
        perform vestibule.sum_session_lengths();
        perform vestibule.keep_audit_days(p_audit_retention);
    end if;

    delete from vestibule.sessions where ctid = any (array(
        select ctid from vestibule.sessions where least(expires_at, purge_after) <= now()
        order by least(expires_at, purge_after) limit p_batch for update skip locked
    ));
    get diagnostics sessions = row_count;

    delete from vestibule.audit where id = any (array(
        select id from vestibule.audit where at < now() - p_audit_retention
        order by at limit p_batch for update skip locked
    ));
    get diagnostics audit_rows = row_count;

    delete from vestibule.limits where bucket = any (array(
        select bucket from vestibule.limits where expires_at <= now() limit p_batch for update skip locked
    ));
    get diagnostics other_rows = row_count;

    delete from vestibule.user_changes where user_id = any (array(
        select user_id from vestibule.user_changes where changed_at < now() - interval '1 hour'
        limit p_batch for update skip locked
    ));
    get diagnostics removed = row_count;
    other_rows := other_rows + removed;

    -- The service takes no JWT that is over a week old.
    delete from vestibule.revoked_supabase_sessions where id = any (array(
        select id from vestibule.revoked_supabase_sessions where revoked_at < now() - interval '8 days'
        order by revoked_at limit p_batch for update skip locked
    ));
    get diagnostics removed = row_count;
    other_rows := other_rows + removed;

    delete from vestibule.pending_logins where key = any (array(
        select key from vestibule.pending_logins where expires_at <= now() limit p_batch for update skip locked
    ));
    get diagnostics removed = row_count;
    other_rows := other_rows + removed;

    delete from vestibule.submissions where key = any (array(
        select key from vestibule.submissions where expires_at <= now() limit p_batch for update skip locked
    ));
    get diagnostics removed = row_count;
    other_rows := other_rows + removed;

    delete from vestibule.hand_overs where key = any (array(
        select key from vestibule.hand_overs where expires_at <= now() limit p_batch for update skip locked
    ));
    get diagnostics removed = row_count;
    other_rows := other_rows + removed;

    delete from vestibule.successors where key = any (array(
        select key from vestibule.successors where expires_at <= now() limit p_batch for update skip locked
    ));
    get diagnostics removed = row_count;
    other_rows := other_rows + removed;

    delete from vestibule.sign_ups where key = any (array(
        select key from vestibule.sign_ups where expires_at <= now()
        limit p_batch for update skip locked
    ));
    get diagnostics removed = row_count;
    other_rows := other_rows + removed;

    delete from vestibule.unanswered_proofs where ctid = any (array(
        select ctid from vestibule.unanswered_proofs where minute < now() - interval '90 days'
        limit p_batch for update skip locked
    ));
    get diagnostics removed = row_count;
    other_rows := other_rows + removed;

    -- A voiding outlasts the unanswered proofs of its time, which would otherwise bar its user.
    delete from vestibule.first_proofs where user_id = any (array(
        select user_id from vestibule.first_proofs where voided_at < now() - interval '91 days'
        limit p_batch for update skip locked
    ));
    get diagnostics removed = row_count;
    other_rows := other_rows + removed;
end $$;

select vestibule.finish_migration(31);
