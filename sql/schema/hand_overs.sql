-- Written by `make schema`, to be read. To change a definition, add a migration.

-- A code on its way to such a host.
create table vestibule.hand_overs (
    -- SHA-256 of the state with which the host asked.
    key bytea not null,
    -- The host's cookie, sealed under the code. Null once it is taken.
    sealed bytea,
    expires_at timestamp with time zone not null,
    PRIMARY KEY (key)
);
alter table vestibule.hand_overs enable row level security;
CREATE INDEX hand_overs_by_expiry ON vestibule.hand_overs USING btree (expires_at);

-- The id that a step-up has put in place of another, for the hosts' cookies that hold the old one.
create table vestibule.successors (
    -- The session's key before the step-up.
    key bytea not null,
    -- The new id, sealed under the old one and the browser.
    sealed bytea not null,
    expires_at timestamp with time zone not null,
    PRIMARY KEY (key)
);
alter table vestibule.successors enable row level security;
CREATE INDEX successors_by_expiry ON vestibule.successors USING btree (expires_at);

-- False if this state has had its code.
create function vestibule.offer_hand_over(p_key bytea, p_sealed bytea, p_seconds double precision)
returns boolean
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp
as $$
begin
    insert into vestibule.hand_overs values (p_key, p_sealed, now() + make_interval(secs => p_seconds))
    on conflict (key) do nothing;
    return found;
end $$;
grant execute on function vestibule.offer_hand_over to vestibule_service;

-- Gives the sealed cookie to one caller. The row stays, so that its state gets no second code.
create function vestibule.take_hand_over(p_key bytea)
returns bytea
language plpgsql volatile security definer set search_path = pg_catalog, pg_temp set enable_seqscan = off set jit = off set max_parallel_workers_per_gather = 0
as $$
declare
    taken bytea;
begin
    select sealed into taken from vestibule.hand_overs
    where key = p_key and sealed is not null and expires_at > now() for update;
    if found then
        update vestibule.hand_overs set sealed = null where key = p_key;
    end if;
    return taken;
end $$;
grant execute on function vestibule.take_hand_over to vestibule_service;

-- Replaces what an interrupted step-up has left.
create function vestibule.store_successor(p_key bytea, p_sealed bytea, p_expires_at timestamp with time zone)
returns void
language sql volatile security definer set search_path = pg_catalog, pg_temp
as $$
    insert into vestibule.successors values (p_key, p_sealed, p_expires_at)
    on conflict (key) do update set sealed = excluded.sealed
$$;
grant execute on function vestibule.store_successor to vestibule_service;

create function vestibule.read_successor(p_key bytea)
returns bytea
language sql stable security definer set search_path = pg_catalog, pg_temp
as $$ select sealed from vestibule.successors where key = p_key $$;
grant execute on function vestibule.read_successor to vestibule_service;
