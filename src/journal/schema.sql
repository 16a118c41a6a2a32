CREATE TABLE entries (
    id        INTEGER PRIMARY KEY,
    time_ms   INTEGER NOT NULL, -- since 1970, UTC
    kind      TEXT NOT NULL,    -- packet, call, control, message, position, emergency, alarm, settings, operator, status, query
    llid      INTEGER,
    direction TEXT NOT NULL,    -- in, out, or empty
    what      TEXT NOT NULL,    -- a packet's format, a message's way (computer, screen), an alarm's subject, an operator's name, a query's kind
    result    TEXT NOT NULL,
    text      TEXT NOT NULL,
    size      INTEGER NOT NULL, -- octets of user data, even if they are not kept
    data      BLOB NOT NULL,
    ticket    INTEGER,          -- names a query, or a message or an emergency whose result may change later
    detail    TEXT              -- JSON: what a restart takes back (see detail.rs)
);
CREATE INDEX by_time ON entries (time_ms);
CREATE INDEX by_radio ON entries (llid, time_ms);
CREATE INDEX by_kind ON entries (kind, time_ms);
CREATE UNIQUE INDEX by_ticket ON entries (ticket) WHERE ticket IS NOT NULL;
