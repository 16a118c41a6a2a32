-- Version 2 kept what was open only among its rows. Statuses were only in the client table, which
-- still has them.
INSERT INTO emergencies SELECT ticket, time_ms, llid, detail, result != 'unacknowledged' FROM entries
WHERE kind = 'emergency' AND ticket IS NOT NULL
    AND (result = 'unacknowledged' OR iif(json_valid(detail), detail ->> '$.emergency.attended', 0));

INSERT INTO unsettled SELECT ticket, time_ms, llid, text, detail, NULL FROM entries
WHERE kind = 'message' AND ticket IS NOT NULL AND result IN ('waiting', 'queued', 'sent') AND json_valid(detail);

INSERT INTO unread SELECT ticket, time_ms, llid, text, detail, NULL FROM entries
WHERE kind = 'message' AND ticket IS NOT NULL AND iif(json_valid(detail), detail ->> '$.message.unread', 0)
ORDER BY id DESC LIMIT 10000;

-- A key that had been forgotten may have been used again, so its latest text is the one.
INSERT OR IGNORE INTO keys SELECT ticket, time_ms, llid, text, detail, NULL,
    detail ->> '$.message.author.name', detail ->> '$.message.author.key' FROM entries
WHERE kind = 'message' AND ticket IS NOT NULL AND iif(json_valid(detail), detail ->> '$.message.author', NULL) IS NOT NULL
ORDER BY id DESC LIMIT 100000;

INSERT INTO positions SELECT llid, time_ms, detail, NULL FROM entries WHERE id IN
    (SELECT max(id) FROM entries WHERE kind = 'position' AND llid IS NOT NULL AND detail IS NOT NULL GROUP BY llid);
