-- What is still open. It is written with the rows of `entries`, whose columns these share, but does
-- not go when they do. `clock_ms` is the journal's own clock (see retention.rs) at the last change.

-- Until each is cleared, or its radio has a later one that is acknowledged.
CREATE TABLE emergencies (
    ticket   INTEGER PRIMARY KEY,
    time_ms  INTEGER NOT NULL,
    llid     INTEGER,
    detail   TEXT,
    attended INTEGER NOT NULL
);
CREATE TABLE unsettled (
    ticket   INTEGER PRIMARY KEY,
    time_ms  INTEGER NOT NULL,
    llid     INTEGER,
    text     TEXT NOT NULL,
    detail   TEXT,
    clock_ms INTEGER
);
-- Texts, and queries that were hits.
CREATE TABLE unread (
    ticket   INTEGER PRIMARY KEY,
    time_ms  INTEGER NOT NULL,
    llid     INTEGER,
    text     TEXT NOT NULL,
    detail   TEXT,
    clock_ms INTEGER
);
-- The first text that each desk sent with each key.
CREATE TABLE keys (
    ticket   INTEGER PRIMARY KEY,
    time_ms  INTEGER NOT NULL,
    llid     INTEGER,
    text     TEXT NOT NULL,
    detail   TEXT,
    clock_ms INTEGER,
    author   TEXT NOT NULL,
    key      TEXT NOT NULL,
    UNIQUE (author, key)
);
CREATE TABLE positions (
    llid     INTEGER PRIMARY KEY,
    time_ms  INTEGER NOT NULL,
    detail   TEXT,
    clock_ms INTEGER
);
CREATE TABLE statuses (
    llid     INTEGER PRIMARY KEY,
    time_ms  INTEGER NOT NULL,
    status   INTEGER NOT NULL,
    clock_ms INTEGER
);
