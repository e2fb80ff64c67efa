-- Neither 0.2.0 nor any later version calls these. From here on, 0.1.0 does not run on this schema.
drop function vestibule.book_turn(bytea, float8, integer, float8);
drop function vestibule.step_up_session(bytea, bytea, bytea, inet, text);
drop function vestibule.list_sessions(uuid, text);
drop function vestibule.list_personal_tokens(uuid, text);
drop function vestibule.read_audit(uuid, text, text, inet, timestamptz, timestamptz, bigint);

-- The seconds until spend_attempt would accept an attempt under all of these rate limits, or null if
-- it would now. Replaces seconds_until_room, which also reads the counters of 0.1.0.
create function vestibule.lockout_seconds(p_buckets bytea[], p_counts integer[], p_seconds float8[])
returns float8
language sql stable security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off as $$
    select max(wait) filter (where wait > 0) from (
        select r.seconds - date_part('epoch', now() - (
            select a from vestibule.limits l, unnest(l.attempts) a
            where l.bucket = r.bucket order by a desc offset r.count - 1 limit 1
        ))
        from unnest(p_buckets, p_counts, p_seconds) r (bucket, count, seconds)
    ) waits (wait)
$$;
grant execute on function vestibule.lockout_seconds to vestibule_admin;

select vestibule.finish_migration(35);
