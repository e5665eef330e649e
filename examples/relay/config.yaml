# A notify-rabbit file, which `pgwarren relay -c` reads as it is.
databases:
    testDB:
        enabled: true
        host: localhost
        port: 5432
        database: postgres
        user: postgres
        password: postgres
        ssl: false

rabbit:
    testRabbit: amqp://guest:guest@localhost

notify:
    # SELECT pg_notify('plain', 'My message');
    -
        enabled: true
        database: testdb
        name: plain
        handlers:
            rabbit:
                instance: testRabbit
                key: job.status
    # SELECT pg_notify('rabbit', '{"key": "job.done", "body": "My message"}');
    -
        enabled: true
        database: testdb
        name: rabbit
        json: true
        handlers:
            console: true
            rabbit:
                instance: testRabbit
                routingKey: key
                payload: body
