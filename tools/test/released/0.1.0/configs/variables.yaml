store: postgres://cachetree:${PGPASSWORD}@db.example/cachetree
cache: { maxEntries: '${CACHE_ENTRIES}' }
