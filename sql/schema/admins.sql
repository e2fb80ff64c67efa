-- Written by `make schema`, to be read. To change a definition, add a migration.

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

-- The seconds until spend_attempt would find room in all of these buckets, or null if it would now.
create function vestibule.seconds_until_room(
    p_buckets bytea[],
    p_former bytea[],
    p_counts integer[],
    p_seconds double precision[]
)
returns double precision
language sql stable security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off
as $$
    select max(wait) filter (where wait > 0) from (
        select r.seconds - date_part('epoch', now() - (
            select distinct a from vestibule.limits l, unnest(l.attempts) a
            where l.bucket in (r.bucket, r.former) order by a desc offset r.count - 1 limit 1
        ))
        from unnest(p_buckets, p_former, p_counts, p_seconds) r (bucket, former, count, seconds)
    ) waits (wait)
$$;
grant execute on function vestibule.seconds_until_room to vestibule_admin;

-- Lifts a lock-out. The rows stay, so that this cannot release what claim_once holds.
create function vestibule.forget_attempts(p_buckets bytea[], p_user_id uuid, p_email text, p_detail text)
returns void
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off
as $$
begin
    -- In spend_attempt's order of locking.
    perform from vestibule.limits where bucket = any (p_buckets) order by bucket for update;
    update vestibule.limits set attempts = '{}', reported_until = '-infinity'
    where bucket = any (p_buckets) and weights is null;
    perform vestibule.record_event(
        'lockout_lifted', p_user_id, p_email, inet_client_addr(), null, nullif(p_detail, '')
    );
end $$;
grant execute on function vestibule.forget_attempts to vestibule_admin;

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
