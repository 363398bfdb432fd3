"""An opened store: one that is kept in a database, and that several jobs share.

Each job holds the whole store in memory, as its *replica*, so searches run as on any store. The database
holds a set of lines of text (`lines.py`), and a log of the lines that each transaction removed and added
(`database.py`). It is the judge of order:

- A reader asks for the log after its own position, and replays that. As a rule there is none.
- A writer takes the database's one lock, catches up in the same way, and only then decides what to change.
  It commits the changed lines and their log entry together. If that fails, memory is put back.
- The log is trimmed. A job that has fallen behind it compares all the lines with its memory instead. It does
  the same if Ctrl-C or a lost connection has left it in doubt, so there is only this one kind of repair.

Besides triples, the lines hold datums (`datums.py`), prefixes, and what jobs have claimed, offered and asked
(`registry.py`). SQLite and PostgreSQL share their SQL. They differ in how they lock, how they tell of news,
and how they know who is alive.
"""
