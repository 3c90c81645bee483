-- Every change to a computation, each as one atomic step. docs/jobs.md describes the keys.
--
-- A computation is the truth; an RQ job only delivers it to a worker. Each delivery is numbered,
-- so one that has been given up for lost can do no harm if it turns up after all.
--
-- ARGV: the operation, its arguments as JSON, a payload, then the fields of an RQ job.
local args, payload = cjson.decode(ARGV[2]), ARGV[3]
local prefix = args.prefix
local QUEUED, LEASES = prefix .. 'queued', prefix .. 'leases'
local WORKERS, COUNTS = prefix .. 'workers', prefix .. 'counts'
local MOST_DEATHS = 3

local time = redis.call('TIME')
local now = time[1] + time[2] / 1e6

local function key(id) return prefix .. 'computation:' .. id end
local function answer_key(digest) return prefix .. 'answer:' .. digest end
local function active_key(digest) return prefix .. 'active:' .. digest end
local function get(id, ...) return unpack(redis.call('HMGET', key(id), ...)) end
local function delivery_of(id) return id .. '-' .. (get(id, 'delivery') or 0) end
local function id_of(delivery) return string.match(delivery, '^[^-]+') end
local function is_open(status) return status == 'queued' or status == 'running' end

-- A worker names its delivery, and the API a computation.
if args.delivery then args.id = id_of(args.delivery) end

local function is_current()
  return is_open(get(args.id, 'status')) and delivery_of(args.id) == args.delivery
end

-- Whether the store has used over this share of its memory limit.
local function is_fuller_than(share)
  local info = redis.call('INFO', 'memory')
  local limit = tonumber(string.match(info, '\nmaxmemory:(%d+)') or 0)
  return limit > 0 and tonumber(string.match(info, '\nused_memory:(%d+)')) > share * limit
end

local function count_workers()
  local counts, all = {}, redis.call('ZRANGEBYSCORE', WORKERS, now, '+inf')
  for _, worker in ipairs(all) do
    local code = string.match(worker, '^[^:]+')
    counts[code] = (counts[code] or 0) + 1
  end
  return counts, #all
end

-- Forget the present delivery.
local function withdraw(id)
  local delivery, queue = delivery_of(id), get(id, 'queue')
  redis.call('ZREM', LEASES, id)
  if redis.call('ZREM', QUEUED, delivery) == 1 and redis.call('LREM', queue, 1, delivery) == 1 then
    redis.call('DEL', args.rq_job_prefix .. delivery)
  end
end

-- Queue a new delivery, for the workers of the caller's version of the code.
local function deliver(id, push)
  withdraw(id)
  local delivery = id .. '-' .. redis.call('HINCRBY', key(id), 'delivery', 1)
  redis.call('HSET', key(id), 'status', 'queued', 'progress', 0,
    'code', args.code, 'queue', args.queue)
  redis.call('HSET', args.rq_job_prefix .. delivery, unpack(ARGV, 4))
  redis.call(push, args.queue, delivery)
  redis.call('ZADD', QUEUED, now, delivery)
end

local function close(id, status)
  local digest, path = get(id, 'digest', 'path')
  withdraw(id)
  redis.call('HSET', key(id), 'status', status)
  redis.call('HDEL', key(id), 'request')
  redis.call('EXPIRE', key(id), args.ttl)
  redis.call('DEL', active_key(digest))
  redis.call('HINCRBY', COUNTS, 'ended ' .. path .. ' ' .. status, 1)
  redis.call('PUBLISH', prefix .. 'ended', id)
end

local function fail(id, problem)
  redis.call('HSET', key(id), 'error', problem)
  close(id, 'failed')
end

-- Try again after a worker's death, unless this computation seems to be what kills them.
local function recover(id)
  if get(id, 'status') == 'running' then
    redis.call('HINCRBY', COUNTS, 'deaths ' .. get(id, 'path'), 1)
    if redis.call('HINCRBY', key(id), 'deaths', 1) >= MOST_DEATHS then
      return fail(id, payload)
    end
  end
  deliver(id, 'LPUSH')
end

-- Start a lease on what is queued but not on its way to anyone: a delivery that a worker took
-- and never claimed, or one for a version of the code that has no workers left.
local function lease_strays(workers)
  if redis.call('ZCARD', QUEUED) == redis.call('LLEN', args.queue) then return end
  local listed = {}
  for _, delivery in ipairs(redis.call('LRANGE', args.queue, 0, -1)) do listed[delivery] = true end
  for _, delivery in ipairs(redis.call('ZRANGE', QUEUED, 0, -1)) do
    if not listed[delivery] then
      local id = id_of(delivery)
      local code = get(id, 'code')
      if not code then
        redis.call('ZREM', QUEUED, delivery)
      elseif code == args.code or not workers[code] then
        redis.call('ZADD', LEASES, 'NX', now + args.lease, id)
      end
    end
  end
end

local operations = {}

-- Asked by the API.

function operations.read()
  local job, status, path, progress, problem, digest =
    get(args.id, 'job:' .. args.token, 'status', 'path', 'progress', 'error', 'answer')
  if not job then return {'unknown'} end
  if job == 'cancelled' then return {'cancelled', args.id, path, '0'} end
  if status ~= 'succeeded' then return {status, args.id, path, progress, problem} end
  local answer = redis.call('GET', answer_key(digest))
  return answer and {status, args.id, path, '1', answer} or {'unknown'}
end

function operations.submit()
  local answer = redis.call('GET', answer_key(args.digest))
  if answer then return {'succeeded', args.id, args.path, '1', answer} end
  -- What is left of the memory is for the results of the jobs already accepted.
  if is_fuller_than(0.8) then return {'store_full'} end
  local active = redis.call('GET', active_key(args.digest))
  if active and is_open(get(active, 'status')) then
    args.id = active
  elseif redis.call('ZCARD', QUEUED) >= args.most_waiting then
    return {'queue_full'}
  else
    redis.call('HSET', key(args.id), 'path', args.path, 'request', payload,
      'digest', args.digest, 'request_id', args.request_id)
    redis.call('SET', active_key(args.digest), args.id)
    deliver(args.id, 'RPUSH')
  end
  if redis.call('HSETNX', key(args.id), 'job:' .. args.token, 'wanted') == 1 then
    redis.call('HINCRBY', key(args.id), 'wanted', 1)
  end
  return operations.read()
end

function operations.cancel()
  local job, status = get(args.id, 'job:' .. args.token, 'status')
  if job == 'wanted' and is_open(status) then
    redis.call('HSET', key(args.id), 'job:' .. args.token, 'cancelled')
    if redis.call('HINCRBY', key(args.id), 'wanted', -1) == 0 then
      close(args.id, 'cancelled')
    else
      redis.call('PUBLISH', prefix .. 'ended', args.id)
    end
  end
  return operations.read()
end

function operations.remember()
  if is_fuller_than(0.5) then return end
  redis.call('SET', answer_key(args.digest), payload, 'NX', 'EX', args.ttl)
end

function operations.census()
  local workers, all = count_workers()
  local ours = workers[args.code] or 0
  return {redis.call('ZCARD', QUEUED), ours, all - ours, redis.call('HGETALL', COUNTS)}
end

-- Whether a job would be accepted. The write fails on a replica, or if the disk is full.
function operations.probe()
  if is_fuller_than(0.8) then return 0 end
  redis.call('SET', prefix .. 'probe', 1, 'EX', 1)
  return 1
end

-- Asked by workers.

function operations.claim()
  if not is_current() then return false end
  redis.call('ZREM', QUEUED, args.delivery)
  redis.call('ZADD', LEASES, now + args.lease, args.id)
  redis.call('HSET', key(args.id), 'status', 'running', 'worker', args.worker)
  return {get(args.id, 'path', 'request', 'request_id')}
end

function operations.renew()
  if not is_current() then return 0 end
  redis.call('ZADD', LEASES, now + args.lease, args.id)
  redis.call('HSET', key(args.id), 'progress', args.progress)
  return 1
end

-- A late delivery's answer is as good as any.
function operations.succeed()
  local status, path = get(args.id, 'status', 'path')
  if not is_open(status) then return end
  redis.call('SET', answer_key(args.digest), payload, 'EX', args.ttl)
  redis.call('HSET', key(args.id), 'answer', args.digest)
  redis.call('HINCRBY', COUNTS, 'bucket ' .. path .. ' ' .. args.bucket, 1)
  redis.call('HINCRBYFLOAT', COUNTS, 'seconds ' .. path, args.seconds)
  close(args.id, 'succeeded')
end

function operations.fail()
  if is_current() then fail(args.id, payload) end
end

function operations.died()
  if is_current() then recover(args.id) end
end

function operations.hand_back()
  if is_current() then deliver(args.id, 'LPUSH') end
end

function operations.leave()
  redis.call('ZREM', WORKERS, args.code .. ':' .. args.worker)
end

-- Recover what an earlier worker of this name was running. Returns what it took up.
function operations.resume()
  local recovered = {}
  for _, id in ipairs(redis.call('ZRANGE', LEASES, 0, -1)) do
    local status, worker = get(id, 'status', 'worker')
    if status == 'running' and worker == args.worker then
      recover(id)
      table.insert(recovered, id)
    end
  end
  return recovered
end

-- Say that this worker lives, and recover the work of those that do not. Returns what it took up.
function operations.tend()
  redis.call('ZREMRANGEBYSCORE', WORKERS, '-inf', now)
  redis.call('ZADD', WORKERS, now + args.lease, args.code .. ':' .. args.worker)
  local swept_key = prefix .. 'swept:' .. args.code
  local pause = now - (redis.call('GET', swept_key) or 0)
  if pause >= 0 and pause < args.lease / 8 then return {} end
  redis.call('SET', swept_key, tostring(now), 'EX', args.lease)

  local workers, recovered = count_workers(), {}
  lease_strays(workers)
  if pause > args.lease * 0.6 then
    -- The store itself may have been away, and then no worker could renew its lease.
    local soon = now + args.lease / 2
    for _, id in ipairs(redis.call('ZRANGEBYSCORE', LEASES, '-inf', soon)) do
      redis.call('ZADD', LEASES, soon, id)
    end
  end
  for _, id in ipairs(redis.call('ZREVRANGEBYSCORE', LEASES, now, '-inf')) do
    local status, code = get(id, 'status', 'code')
    if not is_open(status) then
      redis.call('ZREM', LEASES, id)
    elseif code == args.code or not workers[code] then
      recover(id)
      table.insert(recovered, id)
    end
  end
  return recovered
end

return operations[ARGV[1]]()
