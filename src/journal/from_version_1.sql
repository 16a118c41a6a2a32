-- Version 1 kept these facts only in its words. Messages and positions that a restart has no
-- use for are left without a detail, so that a large journal opens quickly.
UPDATE entries SET detail = json_object('emergency', json_object(
    'cause', iif(text = 'emergency call', 'call', 'alarm')))
WHERE kind = 'emergency';

UPDATE entries SET detail = json_object('message', json_object('via', what, 'state', json(CASE
    WHEN result LIKE 'failed: %' THEN json_object('failed', substr(result, 9))
    WHEN result = 'sent' THEN json_object('sent', json_object('attempt', 1))
    ELSE json_quote(result) END)))
WHERE id IN (SELECT id FROM entries WHERE kind = 'message' ORDER BY id DESC LIMIT 2000);

UPDATE entries SET detail = json_object('position', json_object('point', json_object(
    'latitude', CAST(text AS REAL), 'longitude', CAST(substr(text, instr(text, ', ') + 2) AS REAL))))
WHERE id IN (SELECT id FROM (SELECT id FROM entries WHERE kind = 'position' ORDER BY id DESC LIMIT 2000)
    UNION SELECT max(id) FROM entries WHERE kind = 'position' GROUP BY llid)
    AND instr(text, ', ') > 0;
