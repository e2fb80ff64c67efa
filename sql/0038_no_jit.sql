-- With enable_seqscan off, a scan that cannot be avoided gets a huge cost, and Postgres then compiles
-- the query at each call. That made each write that claims a recheck take tens of milliseconds.
do $$
declare
    signature regprocedure;
begin
    for signature in
        select oid from pg_proc
        where pronamespace = 'vestibule'::regnamespace and proconfig @> '{enable_seqscan=off}'
    loop
        execute format('alter function %s set jit = off set max_parallel_workers_per_gather = 0', signature);
    end loop;
end $$;

select vestibule.finish_migration(38);
