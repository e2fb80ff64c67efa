-- Written by `make schema`, to be read. To change a definition, add a migration.

-- Users whose email address was confirmed by a mail that passed through Vestibule.
create table vestibule.first_proofs (
    user_id uuid not null,
    -- Until this is set, only a mail signs the user in.
    voided_at timestamp with time zone,
    PRIMARY KEY (user_id)
);
alter table vestibule.first_proofs enable row level security;
CREATE INDEX first_proofs_by_voiding ON vestibule.first_proofs USING btree (voided_at);

-- Links and codes that went to Supabase and whose answer is not recorded. Each may have confirmed
-- its account.
create table vestibule.unanswered_proofs (
    minute timestamp with time zone not null,
    -- A keyed hash of the email address. Empty if nothing named one: it may then be anyone's.
    account bytea not null,
    proofs integer not null,
    PRIMARY KEY (minute, account)
);
alter table vestibule.unanswered_proofs enable row level security;

-- The password of a sign-up, until its mail is confirmed.
create table vestibule.sign_ups (
    -- A hash of the email address and of a secret that only the browser holds.
    key bytea not null,
    sealed bytea not null,
    expires_at timestamp with time zone not null,
    CHECK (length(key) = 32),
    PRIMARY KEY (key)
);
alter table vestibule.sign_ups enable row level security;
CREATE INDEX sign_ups_by_expiry ON vestibule.sign_ups USING btree (expires_at);

-- Books a turn at a token bucket of Supabase's that gains a token every p_seconds, and gives the
-- seconds until it. Turns queue for p_burst tokens, and expires_at is when all are back. Nothing is
-- booked, and the stamp is null, if the wait would be longer than p_patience.
--
-- p_spare more tokens are lent to visitors who have made few calls lately, so that they need not
-- wait behind one who has made many. Such a turn keeps its place in the queue, and its token is
-- free again when that place is reached; attempts holds those times.
create function vestibule.reserve_turn(
    p_bucket bytea,
    p_visitor bytea,
    p_seconds double precision,
    p_burst integer,
    p_spare integer,
    p_patience double precision,
    OUT stamp timestamp with time zone,
    OUT wait double precision
)
returns record
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
declare
    spacing interval := make_interval(secs => p_seconds);
    -- A visitor may borrow twice in a row, and then once in this time.
    pause interval := 15 * spacing;
    shared vestibule.limits;
    rested_at timestamptz;
    moment timestamptz;
    turn timestamptz;
    lent timestamptz[];
begin
    -- Always the bucket first, so that no two callers deadlock.
    shared := vestibule.lock_bucket(p_bucket);
    if p_spare > 0 then
        rested_at := (vestibule.lock_bucket(p_visitor)).expires_at;
    end if;
    moment := clock_timestamp();
    stamp := greatest(shared.expires_at - (p_burst - 1) * spacing, moment);
    turn := stamp;
    lent := array(select a from unnest(shared.attempts) a where a > moment order by a desc);
    if rested_at <= moment + pause and greatest(lent[p_spare], moment) < stamp then
        turn := greatest(lent[p_spare], moment);
        lent := lent || stamp;
    end if;

    wait := extract(epoch from turn - moment);
    if wait > p_patience then
        stamp := null;
        return;
    end if;
    update vestibule.limits set expires_at = greatest(expires_at, moment) + spacing, attempts = lent
    where bucket = p_bucket;
    update vestibule.limits set expires_at = least(greatest(expires_at, moment) + pause, moment + 3 * pause)
    where bucket = p_visitor and p_spare > 0;
end $$;
grant execute on function vestibule.reserve_turn to vestibule_service;

-- Adds to bucket i the attempts that an earlier version counted under the name p_former[i], which
-- may be null. That name is only read. Gives p_buckets, for spend_attempt.
create function vestibule.carry_over_attempts(p_buckets bytea[], p_former bytea[])
returns bytea[]
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
as $$
begin
    if exists (select from vestibule.limits where bucket = any (p_former)) then
        perform vestibule.lock_bucket(b) from (select b from unnest(p_buckets) b order by b) sorted;
        update vestibule.limits l
        set attempts = array(select distinct a from unnest(l.attempts || f.attempts) a),
            expires_at = greatest(l.expires_at, f.expires_at)
        from unnest(p_buckets, p_former) n (bucket, former)
        join vestibule.limits f on f.bucket = n.former
        where l.bucket = n.bucket and l.bucket = any (p_buckets);
    end if;
    return p_buckets;
end $$;
grant execute on function vestibule.carry_over_attempts to vestibule_service;

create function vestibule.keep_sign_up(p_key bytea, p_sealed bytea, p_seconds double precision)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    -- Each call sweeps more than it adds, so the table stays bounded where purge never runs.
    delete from vestibule.sign_ups where key = any (array(
        select key from vestibule.sign_ups where expires_at <= now() limit 16 for update skip locked
    ));
    insert into vestibule.sign_ups values (p_key, p_sealed, now() + make_interval(secs => p_seconds))
    on conflict (key) do update set sealed = excluded.sealed, expires_at = excluded.expires_at;
$$;
grant execute on function vestibule.keep_sign_up to vestibule_service;

create function vestibule.read_sign_up(p_key bytea)
returns bytea
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$
    select sealed from vestibule.sign_ups where key = p_key and expires_at > now()
$$;
grant execute on function vestibule.read_sign_up to vestibule_service;

create function vestibule.forget_sign_up(p_key bytea)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    delete from vestibule.sign_ups where key = p_key
$$;
grant execute on function vestibule.forget_sign_up to vestibule_service;

-- Called before a link or a code is spent. Gives the minute for end_mail_proof.
create function vestibule.begin_mail_proof(p_account bytea)
returns timestamp with time zone
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    insert into vestibule.unanswered_proofs as u values (date_trunc('minute', now()), p_account, 1)
    on conflict (minute, account) do update set proofs = u.proofs + 1
    returning minute
$$;
grant execute on function vestibule.begin_mail_proof to vestibule_service;

-- Records Supabase's answer. p_user_id is given if it was the first proof of that user's mailbox.
create function vestibule.end_mail_proof(p_minute timestamp with time zone, p_account bytea, p_user_id uuid)
returns void
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
begin
    insert into vestibule.first_proofs (user_id) select p_user_id where p_user_id is not null
    on conflict do nothing;
    if found then
        perform vestibule.end_sessions_of(array[p_user_id], 'first proof of the mailbox');
    end if;
    update vestibule.unanswered_proofs set proofs = proofs - 1 where minute = p_minute and account = p_account;
    delete from vestibule.unanswered_proofs where minute = p_minute and account = p_account and proofs = 0;
end $$;
grant execute on function vestibule.end_mail_proof to vestibule_service;

-- How long ago the user's voiding was last due: zero if it still is, infinity if it never was.
-- p_accounts are the hashes of their email address under each secret. p_confirmed_at is null for an
-- account that did not exist before its confirmation.
create function vestibule.seconds_since_voiding_due(
    p_user_id uuid,
    p_accounts bytea[],
    p_confirmed_at timestamp with time zone
)
returns double precision
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    select coalesce(
        (select coalesce(date_part('epoch', clock_timestamp() - voided_at), 0)
         from vestibule.first_proofs where user_id = p_user_id),
        -- A minute's margin on each side, for the clocks and for the redirect of an unedited link.
        case when exists (
            select from vestibule.unanswered_proofs
            where minute between p_confirmed_at - interval '2 minutes' and p_confirmed_at + interval '1 minute'
              and (account = '' or account = any (p_accounts))
        ) then 0 else 'infinity'::float8 end
    )
$$;
grant execute on function vestibule.seconds_since_voiding_due to vestibule_service;

-- Ends the user's sessions. One that opens within the next minute is refreshed before it passes,
-- and so carries nothing of the account as it was. p_pending is the pending login that voids.
create function vestibule.record_voiding(
    p_user_id uuid,
    p_email text,
    p_sign_up bytea,
    p_pending bytea,
    p_detail text,
    p_address inet,
    p_user_agent text
)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    insert into vestibule.first_proofs values (p_user_id, now())
    on conflict (user_id) do update set voided_at = excluded.voided_at;
    select vestibule.forget_sign_up(p_sign_up);
    select vestibule.end_sessions_of(array[p_user_id], 'first proof of the mailbox', p_pending);
    select vestibule.record_event('first_proof', p_user_id, p_email, p_address, p_user_agent, p_detail);
$$;
grant execute on function vestibule.record_voiding to vestibule_service;

-- The seconds until spend_attempt would find room in all of these buckets, or null if it would now.
create function vestibule.seconds_until_room(
    p_buckets bytea[],
    p_former bytea[],
    p_counts integer[],
    p_seconds double precision[]
)
returns double precision
language sql stable security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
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
