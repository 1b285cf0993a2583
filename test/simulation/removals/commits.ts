// The rules that bound a commit, and share the rounds.

export const COMMITS = [
  {
    name: 'slow-sink',
    fault: 'Entries are written one by one, and every producer gets a write before the commit',
    edits: [
      [
        'runners/streaming/deliver/deliver.ts',
        'const own = partitionOwner(route.partition);',
        `for (const owner of outbox.producersAfter()) {
          const before = delivery.cursors[owner];
          const budget = { get mayWrite() { return delivery.cursors[owner] === before || route.budget.mayWrite; } };
          while (!delivery.failure && outbox.has(owner) && (await sendAlone({ budget }, delivery, outbox, owner)));
        }
        if (delivery.onlyRepeatsFailure) return false;
        return (await delivery.commit({})) && !delivery.failure && outbox.producersAfter().length > 0;
        $&`,
      ],
    ],
    seed: 68,
    symptom: /ran for over|was delivered|has not come/,
  },
  {
    name: 'sliding-backlog',
    fault: 'All slices are spread over their windows at once',
    edits: [
      [
        'operators/grouping/grouping.ts',
        'windowing, messages, fromEnd, most)',
        'windowing, messages, fromEnd, Infinity)',
      ],
    ],
    seed: 184,
    symptom: /^bound: \d+ looks at sliding windows/,
  },
  {
    name: 'big-window',
    fault: 'A commit is bounded in slots, and not in bytes',
    edits: [
      ['runners/streaming/fire/budget.ts', 'this.#bytes >= bytes || ', ''],
      ['runners/streaming/fire/budget.ts', 'bytes / this.#limits.bytes', '0'],
    ],
    seed: 35,
    symptom: /^bound: \d+ bytes/,
  },
  {
    name: 'partition-time',
    fault: "A partition's commit has no time limit",
    edits: [['runners/streaming/fire/budget.ts', ' || this.#clock.now() >= this.#stopAt', '']],
    seed: 102,
    symptom: /^bound: .*(ms in callbacks by partition|ran for over)/,
  },
  {
    name: 'shard-time',
    fault: "A shard's commit goes on until the invocation's deadline",
    edits: [['runners/streaming/ingest/read-batch.ts', 'isFull ||= now - startedAt >= runtime.limits.ms;', '']],
    seed: 377,
    symptom: /^bound: \d+ ms in steps by shard/,
  },
  {
    name: 'lazy-merge',
    fault: 'An inbox that was left unfinished waits for the next minute',
    edits: [['runners/streaming/fire/due.ts', 'head.pass || head.backlog', 'head.pass']],
    seed: 35,
    symptom: /^progress: the logs do not drain/,
  },
  {
    name: 'read-amplification',
    fault: 'A whole page of each log is read, and most of it dropped',
    edits: [['runners/streaming/state/log-reader.ts', 'if (!this.#hint) return undefined;', 'return undefined;']],
    seed: 35,
    symptom: /^bound: \d+ (log )?bytes read/,
  },
  {
    name: 'entry-from-each',
    fault: 'A pass takes an entry from every producer, however many there are',
    edits: [
      [
        'runners/streaming/fire/inbox.ts',
        /for \(let active = unfinished\(\);.*?\n {2}\}\n/s,
        `await Promise.all(feeds.map(async ({ reader, bodies }) => {
          for (let bytes = left.bytes / feeds.length; bytes > 0 && !reader.isDone; ) {
            const text = await reader.next({ bytes });
            bodies.push(JSON.parse(text));
            bytes -= text.length;
          }
        }));`,
      ],
    ],
    seed: 346,
    symptom: /^bound: \d+ bytes read/,
  },
  {
    name: 'producers-merging',
    fault: 'A pass is filled from the first producer that has entries',
    edits: [
      ['runners/streaming/fire/inbox.ts', /\.sort\(\(\[a\], \[b\]\) => .*/, ''],
      ['runners/streaming/fire/inbox.ts', /(const share =) [^;]+/, '$1 { ...left }'],
      ['runners/streaming/fire/inbox.ts', /(PRODUCERS_AT_ONCE =) [^;]+/, '$1 1'],
    ],
    seed: 35,
    symptom: /^turns: partition/,
  },
  {
    name: 'producers-delivering',
    fault: 'A write is filled from the first producer that has entries',
    edits: [['runners/streaming/deliver/deliver.ts', 'outbox.producersAfter(lastServed)', 'outbox.producersAfter()']],
    seed: 380,
    symptom: /^turns: delivery/,
  },
  {
    name: 'partitions-firing',
    fault: 'Every round fires all partitions, from the first, however long that takes',
    edits: [
      ['runners/streaming/schedule/round.ts', 'firings.inOrder(busy, firedAt)', 'busy'],
      [
        'runners/streaming/schedule/round.ts',
        'index > 0 && clock.now() >= Math.min(deadline, now + FIRING_MS)',
        'false',
      ],
    ],
    seed: 9,
    symptom: /ran for over|^progress/,
  },
  {
    name: 'partitions-delivering',
    fault: 'Every round gives all partitions a write, from the first, however long that takes',
    edits: [
      ['runners/streaming/schedule/round.ts', 'budget.turns.inOrder(partitions, servedAt)', 'partitions'],
      [
        'runners/streaming/schedule/round.ts',
        'if (await deliver({ runtime, snapshot, output, partition, budget })) hasMore = true;',
        `if (clock.now() >= context.deadline && partitions.some((each) => each < partition && snapshot.delivery(output, each).failure)) return;
        const budget = new DeliveryBudget(clock, context.deadline); $&`,
      ],
    ],
    seed: 115,
    symptom: /ran for over|^progress/,
  },
];
