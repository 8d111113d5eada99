-- Simulates N events with a binary heap of 5,000 timers: the earliest fires and is set again. Prints the clock.
local rshift = bit.rshift
local seed = 53

local function random_below(bound)
  seed = seed * 48271 % 2147483647
  return seed % bound
end

local function heap_push(heap, time)
  local at = heap.size + 1
  heap.size = at
  while at > 1 do
    local parent = rshift(at, 1)
    if heap[parent] <= time then break end
    heap[at] = heap[parent]
    at = parent
  end
  heap[at] = time
end

local function heap_pop(heap)
  local first, moved = heap[1], heap[heap.size]
  local size = heap.size - 1
  heap.size = size
  if size == 0 then return first end
  local at = 1
  while 2 * at <= size do
    local child = 2 * at
    if child < size and heap[child + 1] < heap[child] then child = child + 1 end
    if moved <= heap[child] then break end
    heap[at] = heap[child]
    at = child
  end
  heap[at] = moved
  return first
end

local events = tonumber(arg[1]) or 220000
local timers = { size = 0 }
for _ = 1, 5000 do heap_push(timers, random_below(100000)) end

local clock, checksum = 0, 0
for _ = 1, events do
  clock = heap_pop(timers)
  checksum = (checksum * 31 + clock) % 1000003
  heap_push(timers, clock + 1 + random_below(100000))
end
print(string.format("clock %d checksum %d", clock, checksum))
