local function shuffle(x)
    x = x ~ (x << 13 & 0xFFFFFFFF)
    x = x ~ (x >> 17)
    return x ~ (x << 5 & 0xFFFFFFFF)
end

local function absorb(crc, byte)
    crc = crc ~ byte
    for _ = 1, 8 do
        if crc & 1 == 1 then crc = crc >> 1 ~ 0xEDB88320 else crc = crc >> 1 end
    end
    return crc
end

local state, crc = 1, 0xFFFFFFFF
for _ = 1, 3000000 do
    state = shuffle(state)
    crc = absorb(crc, state & 0xFF)
end
print(crc)
