-- Written by `make schema`, to be read. To change a definition, add a migration.

-- Removes at most p_batch expired rows of each kind. Call it until all counts are zero.
create function vestibule.purge(
    p_batch integer DEFAULT 1000,
    p_audit_retention interval DEFAULT '90 days'::interval,
    OUT sessions bigint,
    OUT audit_rows bigint,
    OUT other_rows bigint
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
grant execute on function vestibule.purge to vestibule_purge;
