#!/bin/sh
# Usage, as root: boot.sh EMPTY_DIRECTORY
# Boots systemd on a copy of this machine whose changes stay in memory, until it is sent TERM.
# The copy shares the network, and runs no service but the journal until it is told to.
set -eu
PATH=/usr/sbin:/usr/bin:/sbin:/bin
export PATH

# Outside: systemd needs a control group to itself.
if [ $$ != 1 ]; then
    groups=$(findmnt -nf -t cgroup2 -o TARGET)
    group=$groups$(sed -n 's/^0:://p' /proc/self/cgroup)/vestibule-test-$$
    mkdir "$group"
    sh -c 'echo $$ >"$0/cgroup.procs" && exec "$@"' "$group" \
        unshare --mount --pid --uts --ipc --cgroup --kill-child sh "$0" "$1" &
    trap 'kill -s KILL $!' HUP INT TERM
    wait $! || true
    while grep -q 'populated 1' "$group/cgroup.events"; do sleep 0.1; done
    exec find "$group" -depth -type d -delete
fi

# /proc is still the outer one.
read -r outer_pid _ </proc/self/stat

mount -t tmpfs tmpfs "$1"
cd "$1"
mkdir changes work root
mount -t overlay overlay -o lowerdir=/,upperdir=changes,workdir=work root
cd root
mount -t proc proc proc
mount --bind -o ro proc/sys proc/sys
mount -t sysfs -o ro sysfs sys
mount -t cgroup2 cgroup2 sys/fs/cgroup
mount -t tmpfs -o mode=755 tmpfs run
mount -t tmpfs tmpfs tmp
mount -t tmpfs -o mode=755 tmpfs dev
cp -a /dev/null /dev/zero /dev/full /dev/random /dev/urandom /dev/tty dev/
ln -s pts/ptmx dev/ptmx
pivot_root . mnt
umount --lazy /mnt
cd /
# systemd hands a service its credentials as a mount. The outer mounts are gone, so none gets out.
mount --make-rshared /

# Nothing of the outer machine's is to start or listen.
rm -rf /etc/systemd/system/* /lib/systemd/system/*.wants /lib/systemd/system-generators \
    /etc/nginx/conf.d/* /etc/nginx/sites-enabled/* /etc/nginx/vestibule /etc/vestibule /usr/local/bin/vestibule
mkdir /etc/systemd/system/sysinit.target.wants
ln -s /lib/systemd/system/systemd-journald.service /etc/systemd/system/sysinit.target.wants/
ln -s /dev/null /etc/systemd/system/systemd-journald-audit.socket
# Container images forbid packages to start services, which a server does not.
rm -f /usr/sbin/policy-rc.d
# Indexing every manual page would take most of the time.
rm -f /var/lib/man-db/auto-update
tr -d - </proc/sys/kernel/random/uuid >/etc/machine-id

echo "init is $outer_pid"
exec setpriv --bounding-set -net_admin,-sys_boot,-sys_module,-sys_rawio,-sys_time,-syslog \
    env container=vestibule-test /lib/systemd/systemd --unit=multi-user.target
