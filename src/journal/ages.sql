-- How old the rows of `entries` are, by the journal's own clock (see retention.rs). It is made at
-- the first write. A journal is whole without it, and a reader need not know of it.
CREATE TABLE IF NOT EXISTS ages (
    hour     INTEGER PRIMARY KEY, -- of the journal's clock; the rest is of that hour's last write
    clock_ms INTEGER NOT NULL,    -- the journal's clock
    time_ms  INTEGER NOT NULL,    -- the time of day, since 1970, UTC
    last_id  INTEGER NOT NULL     -- the rows up to this one had been written by then
);
