transport: memory
