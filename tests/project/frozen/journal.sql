-- A journal of format 1. Never edit this file: users have files like it, and every release must open them.
PRAGMA application_id = 1095985482;
PRAGMA user_version = 1;
PRAGMA journal_mode = wal;
BEGIN TRANSACTION;
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "facts" VALUES('station','valley/brook');
INSERT INTO "facts" VALUES('plan','5d41402abc4b2a76');
CREATE TABLE records (key TEXT PRIMARY KEY, json TEXT NOT NULL, crc INTEGER NOT NULL) WITHOUT ROWID;
INSERT INTO "records" VALUES('cancels','{"kind":"cancels","commands":[{"kind":"cancel_route","id":"a-2","time":1772435100.0,"train":"IC3","route":"A-IG"}]}',1650741312);
INSERT INTO "records" VALUES('desk','{"kind":"desk","calls":[{"train":"RB1","track":"3G","arrival":29100.0,"departure":29220.0,"stopping":false,"leaves":"up","out_of_gauge":true,"daily":true}],"held":["IC3"],"automatic":false,"restrictions":[{"name":"Works","from_m":43000.0,"to_m":44000.0,"speed_kmh":80.0,"direction":"down"}],"tracks":{"IC3":"IG"}}',3569007690);
INSERT INTO "records" VALUES('train/RB1','{"kind":"train","train":"RB1","direction":"down","stage":"approaching","time":1772435100.0,"report":{"train":"RB1","seq":17,"time":1772435100.0,"speed_kmh":140.0,"position_m":45000.0,"direction":"down","braking_ratio":0.9,"train_type":"REGIO","ctcs_level":2,"max_speed_kmh":150.0,"crc":12345},"orders":[{"kind":"set_route","id":"a-1","time":1772435100.0,"train":"RB1","route":"A-3G","distance_m":5000.0,"trigger":"deadline","reason":"It is due.","speed_kmh":140.0,"need_m":1900.0,"locking_blocks":2,"locking_length_m":2900.0,"build_s":23.6,"slack_s":4.0,"saved_s":100.0}],"track":"3G","fallback_blocks":4}',1109057000);
COMMIT;
