local function gcd(a, b)
    while b ~= 0 do
        local rest = a - a // b * b
        a = b
        b = rest
    end
    return a
end

local coprime, a = 0, 1
while a <= 2000 do
    local b = 1
    while b <= 2000 do
        if gcd(a, b) == 1 then coprime = coprime + 1 end
        b = b + 1
    end
    a = a + 1
end
print(coprime)
