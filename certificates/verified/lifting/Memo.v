(** Values of a function that are kept, so as to be computed once. Each carries the proof that it is the function's.
    So what is kept can change no result, and nothing has to be proved of whatever holds it. *)

From Svo Require Export Spec.

Section Memo.
  Context {K V : Type} (same_key : forall a b : K, {a = b} + {a <> b}) {f : K -> V}.

  (** A key with its value. *)
  Definition memo_entry := {entry : K * V | snd entry = f (fst entry)}.

  (** The value for a key, if it is kept. *)
  Fixpoint looked_up (kept : list memo_entry) (key : K) : option V :=
    match kept with
    | [] => None
    | exist _ (own, v) _ :: older => if same_key own key then Some v else looked_up older key
    end.

  (** The value for a key. If it is not kept, [compute] finds it. *)
  Definition recalled (compute : K -> V) (kept : list memo_entry) (key : K) : V :=
    match looked_up kept key with Some v => v | None => compute key end.

  (** It is the function's. *)
  Lemma recalled_spec compute kept key : compute key = f key -> recalled compute kept key = f key.
  Proof.
    unfold recalled; intro Computes.
    induction kept as [|[[own v] Right] older IH]; [exact Computes|].
    cbn [looked_up]; destruct same_key as [<-|_]; [exact Right|exact IH].
  Qed.

  (** Keeps the value for a key too, and then no more than [limit] older ones. *)
  Definition memorised (compute : K -> V) (Computes : forall key, compute key = f key) (limit : nat)
      (kept : list memo_entry) (key : K) : list memo_entry :=
    if looked_up kept key then kept else exist _ (key, compute key) (Computes key) :: firstn limit kept.
End Memo.

Arguments memo_entry {K V} f.
